import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { ObjectStore } from '../objects/store.ts';
import type { FileName } from './file-name.ts';
import { decodeRow, type Row } from './row.ts';

export interface ArchiveFile extends FileName {
  readonly key: string;
  readonly size: number;
}

/** Walks the rows of one file. It holds no descriptor between reads, since thousands of files may overlap. */
export class Cursor {
  readonly name: string;
  /** Breaks ties between files. */
  readonly rank: number;
  row: Row;
  line = '';
  lineNumber = 0;
  readonly #last: number;
  readonly #chunks: AsyncIterator<Uint8Array>;
  readonly #decoder = new TextDecoder();
  #lines: string[] = [];
  #index = 0;
  #partial = '';

  constructor(store: ObjectStore, file: ArchiveFile, rank: number, chunkSize: () => number) {
    this.name = store.locate(file.key);
    this.rank = rank;
    this.row = { offset: file.first, time: 0, key: undefined, headers: undefined, value: undefined };
    this.#last = file.last;
    async function* ranges() {
      for (let at = 0; at < file.size; ) {
        const bytes = await store.read(file.key, at, Math.min(file.size, at + chunkSize()));
        at += bytes.length;
        yield bytes;
      }
    }
    const source = () => Readable.from(ranges(), { objectMode: false });
    this.#chunks = (file.gzip ? pipeline(source(), createGunzip(), () => {}) : ranges())[Symbol.asyncIterator]();
  }

  /** Moves to the next row if it is in memory. */
  step(): boolean {
    while (this.#index < this.#lines.length) {
      this.line = this.#lines[this.#index++];
      this.lineNumber++;
      if (this.line.trim() === '') continue;
      const row = decodeRow(this.line);
      // A damaged row stands where the one before it did, so that the engine can reject it in its place.
      this.row = row instanceof Undecodable ? { ...this.row, key: undefined, value: row } : row;
      return true;
    }
    return false;
  }

  /** Moves to the next row, or gives false at the end of the file. */
  async advance(): Promise<boolean> {
    while (!this.step()) {
      const chunk = await this.#chunks.next().catch((cause) => {
        throw cause instanceof ThalwegError ? cause : this.#damaged(messageOf(cause), cause);
      });
      if (chunk.done) return this.#end();
      this.#lines = (this.#partial + this.#decoder.decode(chunk.value, { stream: true })).split('\n');
      this.#partial = this.#lines.pop() as string;
      this.#index = 0;
    }
    return true;
  }

  #end(): false {
    const whole = this.row.offset === this.#last || this.row.value instanceof Undecodable;
    if (this.lineNumber > 0 && this.#partial === '' && whole) return false;
    throw this.#damaged(`it ends after line ${this.lineNumber}, before the row of offset ${this.#last}`);
  }

  #damaged(reason: string, cause?: unknown): ThalwegError {
    const remedy = 'Restore the file, or move it out of the archive to do without its records.';
    return new ThalwegError('input', `${this.name} is damaged: ${reason}.`, remedy, { cause });
  }
}
