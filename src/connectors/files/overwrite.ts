import { realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { isGlob, isHidden, listFiles } from './listing.ts';
import { ROUTE } from './routes.ts';

const statOf = (path: string) => stat(path).catch(() => undefined);

/** The path with links resolved, as far as it exists. */
async function canonical(path: string): Promise<string> {
  const full = resolve(path);
  return realpath(full).catch(async () =>
    dirname(full) === full ? full : join(await canonical(dirname(full)), basename(full)),
  );
}

/** The same for all names of one file, hard links too. Undefined for a device such as /dev/null. */
async function identityOf(path: string): Promise<string | undefined> {
  const found = await statOf(path);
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
  const [inside, outer, found] = [await canonical(output), await canonical(input), await statOf(input)];
  if (!found) return isGlob(input) && globPattern(outer).test(inside);
  const path = relative(outer, inside);
  return found.isDirectory() && !isAbsolute(path) && !isHidden(path);
}

async function writesTo(output: string, file: string): Promise<boolean> {
  if (!output.includes(ROUTE)) {
    const identity = await identityOf(output);
    return identity !== undefined && identity === (await identityOf(file));
  }
  const pattern = (await canonical(output)).split(ROUTE).map(literally).join('[^/]+');
  return new RegExp(`^${pattern}$`).test(await canonical(file));
}

/** Refuses an output that is an input, that an input's folder or glob would take in, or that is another output. */
export async function checkNoOverwrite(inputs: readonly string[], outputs: readonly string[]): Promise<void> {
  const refuse = (problem: string) => new ThalwegError('usage', problem, 'Give the output another path.');
  const targets = outputs.filter((where) => where !== '-');
  for (const input of targets.length > 0 ? inputs.filter((where) => where !== '-') : []) {
    // A missing input is reported when it is opened.
    const files = await listFiles(input).catch(() => []);
    for (const output of targets) {
      for (const file of files) {
        if (await writesTo(output, file)) throw refuse(`The output ${output} would overwrite the input ${file}.`);
      }
      if (await wouldBeRead(output, input))
        throw refuse(`The output ${output} would become part of the input ${input}.`);
    }
  }
  for (const [index, output] of targets.entries()) {
    for (const other of targets.slice(0, index)) {
      if (await writesTo(output, other)) throw refuse(`Two outputs would be written to ${other}.`);
    }
  }
}
