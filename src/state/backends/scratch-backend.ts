import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { type Backend, type Change, MemoryBackend } from '../backend.ts';
import { openSegments } from './segment-backend.ts';

const MOST_BYTES = 16 * 2 ** 20;
const MOST_ENTRIES = 20_000;

/** Throw-away state. It stays in memory while it is small, and then moves to files in a temporary folder. */
export class ScratchBackend implements Backend {
  #inner: Backend = new MemoryBackend();
  #folder: string | undefined;

  get(key: string): Uint8Array | undefined {
    return this.#inner.get(key);
  }

  async write(changes: Iterable<Change>): Promise<void> {
    const inner = this.#inner;
    await inner.write(changes);
    if (!(inner instanceof MemoryBackend) || (inner.bytes < MOST_BYTES && inner.entries.size < MOST_ENTRIES)) return;
    this.#folder = await mkdtemp(path.join(tmpdir(), 'thalweg-'));
    const onDisk = await openSegments(this.#folder);
    await onDisk.write([...inner.entries]);
    this.#inner = onDisk;
  }

  range(from: string, to: string): AsyncIterable<readonly [string, Uint8Array]> {
    return this.#inner.range(from, to);
  }

  size(): Promise<number> {
    return this.#inner.size();
  }

  async close(): Promise<void> {
    await this.#inner.close();
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }
}
