// The few file operations that outputs are made of. They hold no file open, so the number of routes has no limit.
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';

/** A name beside `path` that listings skip. */
export const hiddenBeside = (path: string, suffix: string) => join(dirname(path), `.${basename(path)}.${suffix}`);

export const sizeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.size;

export function createEmpty(path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, '');
}

export async function sync(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.datasync().finally(() => file.close());
}

/** Makes a new or renamed file's name durable. Windows has no way to, and no need. */
export function syncFolderOf(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(dirname(path), 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

/** Does nothing if an earlier run has already moved it. */
export function moveIfThere(from: string, to: string, durable: boolean): void {
  if (sizeOf(from) === undefined) return;
  renameSync(from, to);
  if (durable) syncFolderOf(to);
}

export function lostOutput(name: string): ThalwegError {
  return new ThalwegError(
    'output',
    `${name} is missing, or shorter than the run with this state left it.`,
    'Put the file back, or start anew with an empty --state directory.',
  );
}

/** Undoes what was written after the commit that recorded `length`. */
export function cutTo(path: string, length: number, name = path): void {
  const size = sizeOf(path);
  if (size === undefined && length === 0) createEmpty(path);
  else if (size === undefined || size < length) throw lostOutput(name);
  else if (size > length) truncateSync(path, length);
}

export function checkVersion(mark: { version: number } | undefined, name: string): void {
  if (mark === undefined || mark.version === 1) return;
  const problem = `The state holds a mark for ${name} that this version of Thalweg did not write.`;
  throw new ThalwegError('state', problem, 'Use the version that wrote it, or an empty --state directory.');
}
