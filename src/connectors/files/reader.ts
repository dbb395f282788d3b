import { crc32 } from 'node:zlib';
import { ByteStream } from '../../formats/bytes/byte-stream.ts';
import { decodeFile } from '../../formats/decode-file.ts';
import { type Chunk, mapChunks } from '../../formats/file-format.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import type { PartitionReader, Slice } from '../log.ts';
import { fileError } from './file-errors.ts';
import { partitionColumns, withColumns } from './folders.ts';
import { splitKeyedRows } from './keyed-rows.ts';
import { afterFile, changedInput, isUnchanged, type Position, START } from './position.ts';
import type { ByteSource } from './source.ts';

/** Reads sources one after another, as one partition. */
export class SourceReader implements PartitionReader {
  readonly #sources: readonly ByteSource[];
  readonly #options: ReadOptions;
  readonly #closing = new AbortController();
  readonly #slices: AsyncGenerator<Slice>;
  readonly #size: number;
  #at: Position;
  #limit = 1;
  #abandon: ((slice: undefined) => void) | undefined;
  #awaitsPipe = false;
  #finishedBytes: number;

  constructor(
    description: string,
    sources: readonly ByteSource[],
    options: ReadOptions,
    from?: { position: Position; ended: boolean },
  ) {
    const sizeOf = (some: readonly ByteSource[]) => some.reduce((sum, { size }) => sum + (size ?? Number.NaN), 0);
    this.#sources = sources;
    this.#options = options;
    this.#at = { ...(from?.position ?? START) };
    this.#size = sizeOf(sources);
    this.#finishedBytes = sizeOf(sources.slice(0, this.#at.files));
    this.#slices = this.#readAll(description, from?.ended ?? false);
  }

  async read(limit: number): Promise<Slice | undefined> {
    this.#limit = Math.max(1, limit);
    try {
      return await new Promise<Slice | undefined>((resolve, reject) => {
        // Not a new function: V8 would make that in its old generation, from where it would keep every slice alive.
        this.#abandon = resolve;
        this.#slices.next().then((next) => resolve(next.value), reject);
      });
    } catch (error) {
      this.#closing.abort();
      throw error;
    } finally {
      this.#abandon = undefined;
    }
  }

  caughtUp(): boolean {
    return this.#abandon !== undefined && this.#awaitsPipe;
  }

  share(): number | undefined {
    if (Number.isNaN(this.#size)) return undefined;
    return this.#size === 0 ? 1 : Math.min(1, (this.#finishedBytes + this.#at.bytes) / this.#size);
  }

  async close(): Promise<void> {
    this.#abandon?.(undefined);
    this.#closing.abort();
    const closed = this.#slices.return(undefined).catch(() => {});
    // The system does not interrupt a read from a named pipe.
    if (!this.#awaitsPipe) await closed;
  }

  async *#readAll(description: string, ended: boolean): AsyncGenerator<Slice> {
    if (!(await isUnchanged(this.#at, this.#sources, this.#closing.signal))) throw changedInput(description, ended);
    const remaining = this.#sources.slice(this.#at.files);
    const partitions = partitionColumns(description, this.#sources, this.#options);
    for (const source of remaining) {
      try {
        for await (const slice of this.#readOne(source, partitions.get(source))) {
          if (ended) throw changedInput(description, ended);
          yield slice;
        }
      } catch (error) {
        throw fileError('input', source.name, error);
      }
      this.#finishedBytes += source.size ?? 0;
      this.#at = afterFile(this.#at, source);
    }
    // Its mark covers the last file to its end.
    if (remaining.length > 0 && !ended) yield this.#slice('', undefined, [], 0);
  }

  async *#readOne(source: ByteSource, columns: Record<string, unknown> | undefined): AsyncGenerator<Slice> {
    const { name, path, live } = source;
    let toSkip = this.#at.records;
    const bytes = new ByteStream(this.#measured(source), live);
    const { key, report, settings } = this.#options;
    const keyed = key !== undefined;
    // The schema describes the value inside a keyed row, not the row's columns.
    const reading = keyed ? { key, report, settings } : this.#options;
    const chunks = decodeFile({ name, path, bytes, guesses: this.#at, added: Object.keys(columns ?? {}) }, reading);
    for await (const chunk of columns ? mapChunks(chunks, (value) => withColumns(value, columns, keyed)) : chunks) {
      let from = Math.min(toSkip, chunk.count);
      toSkip -= from;
      const values = from < chunk.count ? chunk.decode() : [];
      while (from < values.length) {
        const part = from === 0 && values.length <= this.#limit ? values : values.slice(from, from + this.#limit);
        // The engine may change the array that it is given.
        const [first, last] = [from, from + part.length === values.length];
        from += part.length;
        yield this.#slice(name, chunk, part, first);
        if (last) break;
      }
    }
  }

  async *#measured(source: ByteSource): AsyncGenerator<Uint8Array> {
    const at = this.#at;
    let [bytes, checksum] = [0, 0];
    this.#awaitsPipe = source.live ?? false;
    for await (const piece of source.open(this.#closing.signal)) {
      this.#awaitsPipe = false;
      bytes += piece.length;
      if (piece.length > 0) checksum = crc32(piece, checksum);
      Object.assign(at, { bytes, checksum });
      yield piece;
      this.#awaitsPipe = source.live ?? false;
    }
    this.#awaitsPipe = false;
  }

  #slice(name: string, chunk: Chunk | undefined, values: unknown[], first: number): Slice {
    const at = this.#at;
    const offsets = at.offset;
    at.offset += values.length;
    at.records += values.length;
    return {
      ...(this.#options.key ? splitKeyedRows(values, this.#options) : { values }),
      offsets,
      nextOffset: at.offset,
      mark: { ...at },
      locate: (index) => `${name}, ${chunk?.place(first + index)}`,
      bytes: (index) => chunk?.bytes(first + index) ?? new Uint8Array(),
    };
  }
}
