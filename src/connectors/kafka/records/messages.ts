import { headerText } from '../../../base/headers.ts';
import type { Headers } from '../../../base/values.ts';

export interface Columns {
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly keyStarts: Int32Array;
  /** -1 stands for null, here and in `valueLengths`. A record's headers follow its value. */
  readonly keyLengths: Int32Array;
  readonly valueStarts: Int32Array;
  readonly valueLengths: Int32Array;
}

export function allocateColumns(count: number): Columns {
  const memory = new ArrayBuffer(count * 32);
  return {
    offsets: new Float64Array(memory, 0, count),
    timestamps: new Float64Array(memory, count * 8, count),
    keyStarts: new Int32Array(memory, count * 16, count),
    keyLengths: new Int32Array(memory, count * 20, count),
    valueStarts: new Int32Array(memory, count * 24, count),
    valueLengths: new Int32Array(memory, count * 28, count),
  };
}

/** Consecutive messages of one partition, as columns over one buffer: no object is made for a message unless asked for. */
export class Messages implements Columns {
  /** They are never written again, so a view of them may be kept. */
  readonly bytes: Buffer;
  readonly count: number;
  /** Where reading goes on. It is past any markers and aborted records that follow. */
  readonly nextOffset: number;
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly keyStarts: Int32Array;
  readonly keyLengths: Int32Array;
  readonly valueStarts: Int32Array;
  readonly valueLengths: Int32Array;

  constructor(bytes: Buffer, columns: Columns, from: number, to: number, nextOffset: number) {
    this.bytes = bytes;
    this.count = to - from;
    this.nextOffset = nextOffset;
    this.offsets = columns.offsets.subarray(from, to);
    this.timestamps = columns.timestamps.subarray(from, to);
    this.keyStarts = columns.keyStarts.subarray(from, to);
    this.keyLengths = columns.keyLengths.subarray(from, to);
    this.valueStarts = columns.valueStarts.subarray(from, to);
    this.valueLengths = columns.valueLengths.subarray(from, to);
  }

  /** The first `count` messages, and the rest. */
  split(count: number): [Messages, Messages] {
    return [
      new Messages(this.bytes, this, 0, count, this.offsets[count]),
      new Messages(this.bytes, this, count, this.count, this.nextOffset),
    ];
  }

  key(index: number): Buffer | null {
    return this.#view(this.keyStarts[index], this.keyLengths[index]);
  }

  value(index: number): Buffer | null {
    return this.#view(this.valueStarts[index], this.valueLengths[index]);
  }

  keyText(index: number): string | null {
    const start = this.keyStarts[index];
    return this.keyLengths[index] < 0 ? null : this.bytes.toString('utf8', start, start + this.keyLengths[index]);
  }

  hasHeaders(index: number): boolean {
    return this.bytes[this.#headersAt(index)] !== 0;
  }

  /** As text. Of headers with one name the last counts, and one without a value is empty. */
  headers(index: number): Headers | undefined {
    if (!this.hasHeaders(index)) return undefined;
    const { entries } = this.#readHeaders(index);
    return Object.fromEntries(entries.map(([name, value]) => [name.toString(), headerText(value)]));
  }

  /** As they stand in the record, with their count. */
  encodedHeaders(index: number): Buffer {
    return this.bytes.subarray(this.#headersAt(index), this.#readHeaders(index).end);
  }

  #readHeaders(index: number) {
    const { bytes } = this;
    let at = this.#headersAt(index);
    const varint = () => {
      let zigzag = 0;
      for (let shift = 0; ; shift += 7) {
        zigzag |= (bytes[at] & 0x7f) << shift;
        if (!(bytes[at++] & 0x80)) return (zigzag >>> 1) ^ -(zigzag & 1);
      }
    };
    const field = () => {
      const length = Math.max(0, varint());
      at += length;
      return bytes.subarray(at - length, at);
    };
    return { entries: Array.from({ length: varint() }, () => [field(), field()]), end: at };
  }

  #headersAt(index: number) {
    return this.valueStarts[index] + Math.max(0, this.valueLengths[index]);
  }

  #view(start: number, length: number) {
    return length < 0 ? null : this.bytes.subarray(start, start + length);
  }
}
