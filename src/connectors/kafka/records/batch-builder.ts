// Records to one batch, written straight into its bytes. Kafka's Java consumer and kafkajs's decoder judge it in the tests.
import { crc32c } from '@node-rs/crc32';
import { headerBytes, isBinaryHeader } from '../../../base/headers.ts';
import type { Headers } from '../../../base/values.ts';
import type { ProducerId } from '../protocol/data-requests.ts';
import { writeInt64 } from '../protocol/wire.ts';
import { allocate, recycle } from './batch-memory.ts';
import { COMPRESSIONS, type Codec, type Compression } from './compression.ts';
import * as at from './layout.ts';

/** Text is written as UTF-8. */
export type Payload = string | Uint8Array | null;

/** The most that a record takes beside its key, value and headers. */
export const RECORD_OVERHEAD = 32;
/** Below this, a loop copies text faster than a call into Node does. */
const SHORT_TEXT = 40;
const NO_HEADERS = Uint8Array.of(0);

/** A whole batch, but for what `sealBatch` adds. */
export interface Batch {
  readonly bytes: Buffer;
  readonly count: number;
}

export function sizeOf(payload: Payload): number {
  if (payload === null) return -1;
  if (typeof payload !== 'string') return payload.length;
  if (payload.length > SHORT_TEXT) return Buffer.byteLength(payload);
  for (let index = 0; index < payload.length; index++) {
    if (payload.charCodeAt(index) > 0x7f) return Buffer.byteLength(payload);
  }
  return payload.length;
}

function varintSize(value: number): number {
  let size = 1;
  for (let rest = value < 0 ? -value - 1 : value; rest >= 64; rest /= 128) size++;
  return size;
}

function writeVarint(bytes: Buffer, start: number, value: number): number {
  let position = start;
  let rest = value < 0 ? -2 * value - 1 : 2 * value;
  for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) bytes[position++] = (rest % 128) | 0x80;
  for (; rest > 0x7f; rest >>>= 7) bytes[position++] = rest | 0x80;
  bytes[position++] = rest;
  return position;
}

function writePayload(bytes: Buffer, start: number, payload: Payload, size: number): number {
  const position = writeVarint(bytes, start, size);
  if (payload === null) return position;
  if (typeof payload !== 'string') bytes.set(payload, position);
  else if (size !== payload.length) bytes.write(payload, position, size, 'utf8');
  else if (size > SHORT_TEXT) bytes.write(payload, position, size, 'latin1');
  else for (let index = 0; index < size; index++) bytes[position + index] = payload.charCodeAt(index);
  return position + size;
}

export function encodeHeaders(headers: Headers | undefined): Uint8Array {
  if (headers === undefined) return NO_HEADERS;
  const texts = Object.entries(headers).flatMap(([name, value]) => {
    const text = String(value);
    return [name, isBinaryHeader(text) ? headerBytes(text) : text];
  });
  if (texts.length === 0) return NO_HEADERS;
  const sizes = texts.map(sizeOf);
  const bytes = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + size + 5, 5));
  let position = writeVarint(bytes, 0, texts.length / 2);
  for (const [index, text] of texts.entries()) position = writePayload(bytes, position, text, sizes[index]);
  return bytes.subarray(0, position);
}

export class BatchBuilder {
  count = 0;
  size = at.RECORDS;
  #bytes: Buffer;
  #baseTime = 0;
  #maxTime = 0;

  constructor(capacity: number) {
    this.#bytes = allocate(capacity);
  }

  /** The sizes are those of `sizeOf`, and `headers` come from `encodeHeaders`. */
  add(key: Payload, keySize: number, value: Payload, valueSize: number, timestamp: number, headers: Uint8Array) {
    if (this.count === 0) this.#baseTime = this.#maxTime = timestamp;
    else if (timestamp > this.#maxTime) this.#maxTime = timestamp;
    const delta = timestamp - this.#baseTime;
    const framing = 1 + varintSize(delta) + varintSize(this.count) + varintSize(keySize) + varintSize(valueSize);
    const length = framing + Math.max(0, keySize) + Math.max(0, valueSize) + headers.length;
    if (this.size + length + 5 > this.#bytes.length) this.#grow(length + 5);

    const bytes = this.#bytes;
    let position = writeVarint(bytes, this.size, length);
    bytes[position++] = 0; // attributes, unused
    position = writeVarint(bytes, position, delta);
    position = writeVarint(bytes, position, this.count++);
    position = writePayload(bytes, position, key, keySize);
    position = writePayload(bytes, position, value, valueSize);
    if (headers.length === 1) bytes[position] = 0;
    else bytes.set(headers, position);
    this.size = position + headers.length;
  }

  /** A batch that would grow by compression stays as it is, and so within its topic's limit. */
  finish(compression: Compression, codec: Codec): Batch {
    let bytes = this.#bytes.subarray(0, this.size);
    const packed = codec.compress(bytes.subarray(at.RECORDS));
    const smaller = packed.length < this.size - at.RECORDS;
    if (smaller) {
      bytes = Buffer.concat([bytes.subarray(0, at.RECORDS), packed]);
      recycle(this.#bytes);
    }

    writeInt64(bytes, 0, at.BASE_OFFSET);
    bytes.writeInt32BE(bytes.length - at.LEADER_EPOCH, at.LENGTH);
    bytes.writeInt32BE(-1, at.LEADER_EPOCH);
    bytes[at.MAGIC] = 2;
    bytes.writeInt16BE(smaller ? COMPRESSIONS.indexOf(compression) : 0, at.ATTRIBUTES);
    bytes.writeInt32BE(this.count - 1, at.LAST_OFFSET_DELTA);
    writeInt64(bytes, this.#baseTime, at.BASE_TIMESTAMP);
    writeInt64(bytes, this.#maxTime, at.MAX_TIMESTAMP);
    bytes.writeInt32BE(this.count, at.RECORD_COUNT);
    return { bytes, count: this.count };
  }

  #grow(more: number) {
    const larger = allocate(Math.max(this.size + more, this.#bytes.length * 2));
    this.#bytes.copy(larger, 0, 0, this.size);
    recycle(this.#bytes);
    this.#bytes = larger;
  }
}

/** Names the batch's producer and its place in that producer's sequence, by which the broker knows a repeat. */
export function sealBatch({ bytes }: Batch, producer: ProducerId, sequence: number, transactional: boolean) {
  if (transactional) bytes[at.ATTRIBUTES + 1] |= at.TRANSACTIONAL;
  writeInt64(bytes, producer.id, at.PRODUCER_ID);
  bytes.writeInt16BE(producer.epoch, at.PRODUCER_EPOCH);
  bytes.writeInt32BE(sequence, at.BASE_SEQUENCE);
  bytes.writeUInt32BE(crc32c(bytes.subarray(at.ATTRIBUTES)), at.CRC);
}
