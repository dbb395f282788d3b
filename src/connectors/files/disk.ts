// The few file operations that outputs are made of. They hold no file open, so the number of routes has no limit.
import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, mkdirSync, openSync, readSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';

/** A name beside `path` that listings skip. */
export const hiddenBeside = (path: string, suffix: string) => join(dirname(path), `.${basename(path)}.${suffix}`);

export const sizeOf = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.size;

/** Creates a folder and those above it. If `durable`, their names survive a power cut. */
export function createFolder(path: string, durable: boolean): void {
  const first = mkdirSync(resolve(path), { recursive: true });
  if (first === undefined || !durable) return;
  for (let made = resolve(path); made.length >= first.length; made = dirname(made)) syncFolderOf(made);
}

export function createEmpty(path: string, durable: boolean): void {
  createFolder(dirname(path), durable);
  writeFileSync(path, '');
  if (durable) syncFolderOf(path);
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

/** A hash of both ends of a file's first `length` bytes. It tells the file from another, at the same cost for any size. */
export function fingerprintOf(path: string, length: number): string {
  const [hash, bytes] = [createHash('sha256'), Buffer.alloc(Math.min(length, 16 * 1024))];
  const file = openSync(path, 'r');
  try {
    for (const at of [0, length - bytes.length])
      hash.update(bytes.subarray(0, readSync(file, bytes, 0, bytes.length, at)));
  } finally {
    closeSync(file);
  }
  return hash.digest('base64url').slice(0, 16);
}

/** Refuses a file that does not start with what a commit recorded. Older marks have no fingerprint. */
export function checkCommitted(path: string, length: number, fingerprint: string | undefined): void {
  const lost = (sizeOf(path) ?? -1) < length;
  if (!lost && (fingerprint === undefined || fingerprint === fingerprintOf(path, length))) return;
  throw new ThalwegError(
    'output',
    lost
      ? `${path} is missing, or shorter than the run with this state left it.`
      : `${path} has been replaced or edited since the run with this state left it.`,
    'Put the file back, or start anew with an empty --state directory.',
  );
}

export function checkVersion(mark: { version: number } | undefined, name: string): void {
  if (mark === undefined || mark.version === 1) return;
  const problem = `The state holds a mark for ${name} that this version of Thalweg did not write.`;
  throw new ThalwegError('state', problem, 'Use the version that wrote it, or an empty --state directory.');
}
