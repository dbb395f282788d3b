import { appendFileSync, statSync, truncateSync } from 'node:fs';
import { ThalwegError } from '../../base/errors.ts';
import { checkCommitted, createEmpty, fingerprintOf, moveIfThere, sizeOf, sync } from './disk.ts';

/** What a commit records of a file: how far it counts, and how to know it again. */
export type Extent = { length: number; fingerprint?: string };

/** A file that only this run appends to. It is never held open, so each use first checks that it is as it was left. */
export class AppendedFile {
  path: string;
  readonly #durable: boolean;
  readonly #inode: bigint;
  #length: number;
  /** Undefined while there are changes that are not synced. */
  #secured: Extent | undefined;

  /** Cuts the file back to what was committed, or starts it empty. */
  constructor(path: string, committed: Extent | undefined, durable: boolean) {
    this.path = path;
    this.#durable = durable;
    this.#length = committed?.length ?? 0;
    if (!committed || (this.#length === 0 && sizeOf(path) === undefined)) createEmpty(path, durable);
    else checkCommitted(path, this.#length, committed.fingerprint);
    const { ino, size } = statSync(path, { bigint: true });
    this.#inode = ino;
    if (size > this.#length) truncateSync(path, this.#length);
  }

  check(): void {
    const found = statSync(this.path, { bigint: true, throwIfNoEntry: false });
    if (found?.ino === this.#inode && Number(found.size) === this.#length) return;
    throw new ThalwegError(
      'output',
      `${this.path} was ${found ? 'changed by another program' : 'deleted or moved'} while this run was writing it.`,
      'Put it back and run again, or start anew. For files that can be taken away during a run, end the path with "/".',
    );
  }

  append(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.check();
    appendFileSync(this.path, bytes);
    this.#length += bytes.length;
    this.#secured = undefined;
  }

  cut(length: number): void {
    this.check();
    truncateSync(this.path, length);
    this.#length = length;
    this.#secured = undefined;
  }

  moveTo(path: string): void {
    moveIfThere(this.path, path, this.#durable);
    this.path = path;
  }

  /** Makes the file durable, and gives what a commit must hold of its first `length` bytes. */
  async secure(length = this.#length): Promise<Extent> {
    if (!this.#durable) return { length };
    if (this.#secured?.length !== length) {
      this.check();
      await sync(this.path);
      this.#secured = { length, fingerprint: fingerprintOf(this.path, length) };
    }
    return this.#secured;
  }
}
