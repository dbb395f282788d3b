import { statSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { isGlob, isHidden, listFiles } from './listing.ts';
import { ROUTE } from './routes.ts';

/** It is called for each file of an input, and a call through the thread pool costs several times as much. */
function statOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** The path with links resolved, as far as it exists. */
async function canonical(path: string): Promise<string> {
  const full = resolve(path);
  return realpath(full).catch(async () =>
    dirname(full) === full ? full : join(await canonical(dirname(full)), basename(full)),
  );
}

/** The same for all names of one file, hard links too. Undefined for a device such as /dev/null. */
async function identityOf(path: string): Promise<string | undefined> {
  const found = statOf(path);
  if (!found) return canonical(path);
  return found.isFile() ? `${found.dev}:${found.ino}` : undefined;
}

const literally = (text: string) => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

function globPattern(glob: string): RegExp {
  const source = glob.replace(/\*\*\/?|\{[^{}]*\}|\[[^\][\\]+\]|[\s\S]/g, (token) => {
    if (token.startsWith('**')) return '.*';
    if (token.length === 1) return token === '*' ? '[^/]*' : token === '?' ? '[^/]' : literally(token);
    if (token[0] === '[') return token.replace('[!', '[^');
    return `(?:${token.slice(1, -1).split(',').map(literally).join('|')})`;
  });
  return new RegExp(`^${source}$`);
}

/** Whether a later listing of the input would find the output. */
async function wouldBeRead(output: string, input: string): Promise<boolean> {
  const [inside, outer, found] = [await canonical(output), await canonical(input), statOf(input)];
  if (!found) return isGlob(input) && globPattern(outer).test(inside);
  const path = relative(outer, inside);
  return found.isDirectory() && !isAbsolute(path) && !isHidden(path);
}

/** The first of the files that the output would write to. */
async function overwritten(output: string, files: readonly string[]): Promise<string | undefined> {
  if (!output.includes(ROUTE)) {
    const identity = await identityOf(output);
    for (const file of identity === undefined ? [] : files) if (identity === (await identityOf(file))) return file;
    return undefined;
  }
  const pattern = new RegExp(`^${(await canonical(output)).split(ROUTE).map(literally).join('[^/]+')}$`);
  for (const file of files) if (pattern.test(await canonical(file))) return file;
  return undefined;
}

/** Refuses an output that is an input, that an input's folder or glob would take in, or that is another output. */
export async function checkNoOverwrite(inputs: readonly string[], outputs: readonly string[]): Promise<void> {
  const refuse = (problem: string) => new ThalwegError('usage', problem, 'Give the output another path.');
  const targets = outputs.filter((where) => where !== '-');
  for (const input of targets.length > 0 ? inputs.filter((where) => where !== '-') : []) {
    // A missing input is reported when it is opened.
    const files = await listFiles(input).catch(() => []);
    for (const output of targets) {
      const file = await overwritten(output, files);
      if (file) throw refuse(`The output ${output} would overwrite the input ${file}.`);
      if (await wouldBeRead(output, input))
        throw refuse(`The output ${output} would become part of the input ${input}.`);
    }
  }
  for (const [index, output] of targets.entries()) {
    const other = await overwritten(output, targets.slice(0, index));
    if (other) throw refuse(`Two outputs would be written to ${other}.`);
  }
}
