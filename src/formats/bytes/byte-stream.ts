import { setTimeout as sleep } from 'node:timers/promises';

/** How long a look ahead waits for a pipe once it has the least that it needs. */
const PATIENCE_MS = 100;

const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** Bytes in pieces of any size, with a look ahead. */
export class ByteStream implements AsyncIterable<Buffer> {
  /** Whether the bytes may be slow to come, as from a pipe. */
  readonly live: boolean;
  /** Whether a look ahead has given up waiting. */
  hurried = false;
  readonly #source: AsyncIterator<Uint8Array>;
  #ahead: Buffer[] = [];
  #length = 0;
  #pending: Promise<void> | undefined;
  #ended = false;

  constructor(source: AsyncIterable<Uint8Array>, live = false) {
    this.#source = source[Symbol.asyncIterator]();
    this.live = live;
  }

  #fill(): Promise<void> {
    this.#pending ??= this.#source.next().then((next) => {
      this.#pending = undefined;
      if (next.done) this.#ended = true;
      else if (next.value.length > 0) {
        this.#ahead.push(asBuffer(next.value));
        this.#length += next.value.length;
      }
    });
    return this.#pending;
  }

  #joined(): Buffer {
    if (this.#ahead.length > 1) this.#ahead = [Buffer.concat(this.#ahead)];
    return this.#ahead[0] ?? Buffer.alloc(0);
  }

  /** The next `length` bytes, left unread. It gives fewer at the end, or if a pipe is slow and they are `enough`. */
  async peek(length: number, enough?: (bytes: Buffer) => boolean): Promise<Buffer> {
    let deadline: Promise<'late'> | undefined;
    while (this.#length < length && !this.#ended) {
      if (this.live && !deadline && enough?.(this.#joined())) deadline = sleep(PATIENCE_MS, 'late');
      if ((await (deadline ? Promise.race([this.#fill(), deadline]) : this.#fill())) !== 'late') continue;
      this.hurried = true;
      break;
    }
    return ((this.#ahead[0]?.length ?? 0) >= length ? this.#ahead[0] : this.#joined()).subarray(0, length);
  }

  /** The next `length` bytes, or fewer at the end. */
  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    if (bytes.length === this.#ahead[0]?.length) this.#ahead.shift();
    else if (bytes.length > 0) this.#ahead[0] = this.#ahead[0].subarray(bytes.length);
    this.#length -= bytes.length;
    return bytes;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    while (this.#length > 0 || !this.#ended) {
      const piece = this.#ahead.shift();
      this.#length -= piece?.length ?? 0;
      if (piece) yield piece;
      else await this.#fill();
    }
  }
}

export const hasLineEnd = (bytes: Buffer): boolean => bytes.includes(10);

export const startsWith = (bytes: Buffer, magic: string): boolean =>
  bytes.toString('latin1', 0, magic.length) === magic;
