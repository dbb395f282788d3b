import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, ThalwegError } from '../../base/errors.ts';

const IN_MEMORY = 32 * 1024;

/** Bytes that wait to be read whole. Past a little they go to a file with no name, which not even a kill leaves behind. */
export class Spool {
  #held: Buffer[] = [];
  #length = 0;
  #file: number | undefined;

  append(bytes: Buffer): void {
    this.#length += bytes.length;
    if (this.#length <= IN_MEMORY) {
      // A copy, since a view would keep a whole batch alive.
      const copy = Buffer.allocUnsafeSlow(bytes.length);
      bytes.copy(copy);
      this.#held.push(copy);
      return;
    }
    try {
      this.#file ??= openNameless();
      for (const each of [...this.#held, bytes]) fs.writeFileSync(this.#file, each);
      this.#held = [];
    } catch (cause) {
      const problem = `An archive's open file can't be kept in ${tmpdir()}: ${messageOf(cause)}.`;
      throw new ThalwegError('output', problem, 'Free some space there, or point TMPDIR elsewhere.', { cause });
    }
  }

  read(): Buffer {
    if (this.#file === undefined) return Buffer.concat(this.#held);
    const bytes = Buffer.allocUnsafe(this.#length);
    for (let at = 0; at < bytes.length; ) at += fs.readSync(this.#file, bytes, at, bytes.length - at, at);
    return bytes;
  }

  close(): void {
    if (this.#file !== undefined) fs.closeSync(this.#file);
    this.#file = undefined;
    this.#held = [];
  }
}

function openNameless(): number {
  const path = join(tmpdir(), `thalweg-spool-${randomBytes(8).toString('hex')}`);
  const file = fs.openSync(path, 'wx+', 0o600);
  fs.unlinkSync(path);
  return file;
}
