// Loads a user's TypeScript or JavaScript from any folder, with no build step.
import { mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, ThalwegError } from '../../base/errors.ts';

/** The running copy's `src/`, which is built or not as this file is. */
const SOURCE = fileURLToPath(new URL('../..', import.meta.url));
const entry = (folder: string) => join(SOURCE, folder, `index${extname(import.meta.url)}`);

/** Compiled files are kept for each user, never in the shared temporary folder, where others could replace them. */
function cacheFolder(): string | false {
  try {
    const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'thalweg');
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  } catch {
    return false;
  }
}

/** The `file:line` of each frame of an error's stack that is the user's. Compiling keeps lines, but not columns. */
export function userFrames(error: unknown): string[] {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  return [...stack.matchAll(/^\s+at .*?((?:file:|\/|[A-Za-z]:\\).*?):(\d+):\d+\)?$/gm)]
    .filter(([frame]) => !/[ (]node:/.test(frame))
    .map(([, where, line]) => `${where.startsWith('file:') ? fileURLToPath(where) : where}:${line}`)
    .filter((site) => !site.startsWith(SOURCE) && !/[/\\]node_modules[/\\](?!thalweg[/\\])/.test(site));
}

/** What a user's file threw while it was loaded, or while its `flow` described the steps. */
export function thrownBy(file: string, error: unknown): ThalwegError {
  if (error instanceof ThalwegError) return error;
  const problem = `${userFrames(error)[0] ?? file} threw ${error instanceof Error ? error : `"${error}"`}`;
  return new ThalwegError('user-function', problem, 'Fix that line, and run it again.', { cause: error });
}

function explain(file: string, error: unknown): ThalwegError {
  const syntax = /^ParseError: (.*?)\s*\n\s*(.*?:\d+):\d+\s*$/s.exec(messageOf(error));
  if (syntax) return new ThalwegError('pipeline', `${syntax[2]}: ${syntax[1]}`, 'Fix the syntax.', { cause: error });
  const missing = /^Cannot find (?:module|package) '(.*?)'/.exec(messageOf(error));
  if (!missing) return thrownBy(file, error);
  const remedy = /^[./]/.test(missing[1]) ? 'Check the path.' : "Install it with npm, in that file's project.";
  return new ThalwegError('pipeline', `${file} needs "${missing[1]}", which is not there.`, remedy, { cause: error });
}

/** A file's exports. In it, `thalweg` is the running copy, whatever is installed beside it. */
export async function importUserModule(file: string): Promise<Record<string, unknown>> {
  // As CommonJS it loads in half the time.
  const { createJiti } = createRequire(import.meta.url)('jiti') as typeof import('jiti');
  const jiti = createJiti(file, {
    fsCache: cacheFolder(),
    alias: { 'thalweg/algorithms': entry('algorithms'), 'thalweg/testing': entry('testing'), thalweg: entry('') },
  });
  try {
    // Left to itself, jiti would hand a plain ES module to Node, which knows nothing of the aliases.
    const options = { filename: file, async: true, forceTranspile: true };
    return (await jiti.evalModule(readFileSync(file, 'utf8'), options)) as Record<string, unknown>;
  } catch (error) {
    throw explain(file, error);
  }
}
