// An output that grows at its end. A commit records its length, and recovery cuts it back to that.
import { createReadStream, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { ByteStream } from '../../formats/bytes/byte-stream.ts';
import { gunzipped } from '../../formats/bytes/gunzip.ts';
import type { Encoder, EncoderStart } from '../../formats/file-format.ts';
import { isGzipName } from '../../formats/file-formats.ts';
import type { OutputRecord, OutputWriter } from '../log.ts';
import { AppendedFile } from './appended-file.ts';
import { checkVersion, hiddenBeside, moveIfThere } from './disk.ts';

export type GrowingMark = {
  version: 1;
  /** The bytes of the records. The format's tail, such as the `]` of a JSON array, comes after them. */
  length: number;
  fingerprint?: string;
  ended: boolean;
  columns?: string[];
  /** Set while the file is a copy with more columns, which takes the place of the old one after the commit. */
  copy?: number;
};

const FLUSH_BYTES = 256 * 1024;

export class GrowingFile implements OutputWriter {
  readonly #path: string;
  readonly #durable: boolean;
  readonly #encoder: Encoder;
  #length: number;
  #ended: boolean;
  #copy: number | undefined;
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #file: AppendedFile;

  constructor(
    path: string,
    encoderFrom: (start: EncoderStart) => Encoder,
    mark: GrowingMark | undefined,
    durable: boolean,
  ) {
    checkVersion(mark, path);
    this.#path = path;
    this.#durable = durable;
    this.#length = mark?.length ?? 0;
    this.#ended = mark?.ended ?? false;
    this.#encoder = encoderFrom({ empty: this.#length === 0, columns: mark?.columns });
    if (mark?.copy !== undefined) moveIfThere(this.#copyPath(mark.copy), path, durable);
    // A later run may have replaced the tail with records that it never committed.
    this.#file = new AppendedFile(path, mark, durable);
    if (this.#ended) this.#file.append(this.#tail());
  }

  async write(records: readonly OutputRecord[]): Promise<void> {
    if (records.length === 0) return;
    const before = this.#encoder.columns?.length ?? 0;
    const hadRows = this.#length + this.#heldBytes > 0;
    const encoded = this.#encoder.encode(records.map((record) => record.value));
    if (this.#ended) this.#file.cut(this.#length);
    this.#ended = false;
    if (hadRows && (this.#encoder.columns?.length ?? 0) > before) await this.#widen(before);
    this.#hold(encoded);
  }

  async prepare(last: boolean): Promise<GrowingMark> {
    this.#flush();
    if (last && !this.#ended) {
      this.#file.append(this.#tail());
      this.#ended = true;
    }
    if (last) this.#file.check();
    const mark: GrowingMark = { version: 1, ...(await this.#file.secure(this.#length)), ended: this.#ended };
    const { columns } = this.#encoder;
    if (columns) mark.columns = [...columns];
    if (this.#copy !== undefined) mark.copy = this.#copy;
    return mark;
  }

  async publish(): Promise<void> {
    if (this.#copy !== undefined) this.#file.moveTo(this.#path);
    this.#copy = undefined;
  }

  async close(): Promise<void> {
    if (this.#copy !== undefined && !this.#durable) rmSync(this.#file.path, { force: true });
  }

  #copyPath(columns: number): string {
    return hiddenBeside(this.#path, `${columns}.staged`);
  }

  /** Each piece is a gzip member of its own, so the file is whole at every committed length. */
  #packed(bytes: Uint8Array): Uint8Array {
    return isGzipName(this.#path) ? gzipSync(bytes) : bytes;
  }

  #tail(): Uint8Array {
    const tail = Buffer.from(this.#encoder.tail?.() ?? '');
    return tail.length > 0 || this.#length === 0 ? this.#packed(tail) : tail;
  }

  #hold(encoded: string | Uint8Array): void {
    const bytes = typeof encoded === 'string' ? Buffer.from(encoded) : encoded;
    this.#held.push(bytes);
    this.#heldBytes += bytes.length;
    if (this.#heldBytes >= FLUSH_BYTES) this.#flush();
  }

  #flush(): void {
    if (this.#heldBytes === 0) return;
    const bytes = this.#packed(this.#held.length === 1 ? this.#held[0] : Buffer.concat(this.#held));
    this.#file.append(bytes);
    this.#length += bytes.length;
    [this.#held, this.#heldBytes] = [[], 0];
  }

  /** Copies the rows so far under a header with the new columns. */
  async #widen(before: number): Promise<void> {
    this.#flush();
    this.#file.check();
    const old = this.#file.path;
    this.#copy = this.#encoder.columns?.length ?? 0;
    this.#length = 0;
    this.#file = new AppendedFile(this.#copyPath(this.#copy), undefined, this.#durable);
    const written = await gunzipped(new ByteStream(createReadStream(old)), old);
    for await (const piece of this.#encoder.widen?.(written, before) ?? []) this.#hold(piece);
    if (old !== this.#path) rmSync(old);
  }
}
