// Where the programs that race are found.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from './measure.ts';

/** A path in the repository. */
export const inRepository = (path: string) => join(fileURLToPath(new URL('../..', import.meta.url)), path);

/** The built command line. */
export const thalweg = (...args: string[]): Command => [
  process.execPath,
  inRepository('dist/src/cli/main.js'),
  ...args,
];

/** A script of the repository, in a Node of its own. */
export const node = (script: string, ...args: string[]): Command => [process.execPath, inRepository(script), ...args];

/** The same for a script that times itself on one thread, and first collects the garbage of its preparations. */
export const collecting = (script: string, ...args: string[]): Command =>
  node(script, ...args).toSpliced(1, 0, '--expose-gc', '--single-threaded-gc');

/** The interpreter of `.cache/venv-NAME`, where pip has installed the requirements. Only the first call is slow. */
export function python(name: string, requirements: readonly string[]): string {
  const folder = inRepository(`.cache/venv-${name}`);
  const [interpreter, stamp] = [join(folder, 'bin/python'), join(folder, 'requirements.txt')];
  const wanted = `${requirements.join('\n')}\n`;
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return interpreter;
  console.error(`Installing ${requirements.join(', ')} …`);
  execFileSync('python3', ['-m', 'venv', folder], { stdio: 'inherit' });
  execFileSync(interpreter, ['-m', 'pip', 'install', '--quiet', ...requirements], { stdio: 'inherit' });
  writeFileSync(stamp, wanted);
  return interpreter;
}

/** An environment that holds numerical libraries to one thread. */
export const ONE_THREAD = { OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1', MKL_NUM_THREADS: '1' };
