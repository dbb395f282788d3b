// Record batches to columns. The tests compare it with what Kafka's Java clients wrote, and with kafkajs's decoder.
import { crc32c } from '@node-rs/crc32';
import { messageOf } from '../../../base/errors.ts';
import { readInt64 } from '../protocol/wire.ts';
import { BadBatch, batchEnd, offsetAfter } from './committed-batches.ts';
import { COMPRESSIONS, loadCodec } from './compression.ts';
import * as at from './layout.ts';
import { allocateColumns, type Columns, Messages } from './messages.ts';

/** One fetch of one partition. `starts` holds the committed batches that are still to be decoded. */
export interface Chunk {
  readonly bytes: Buffer;
  readonly starts: number[];
  readonly nextOffset: number;
}

/** Compressed batches are unpacked about this much at a time, however well they packed. */
const UNPACKED_BYTES = 2 ** 20;

/** Takes the next batches off `chunk`, and returns their records from offset `from` up to `until`. */
export async function decodeBatches(chunk: Chunk, from: number, until: number): Promise<Messages> {
  const { bytes, starts } = chunk;
  const packed = starts.some((start) => compressionAt(bytes, start) !== 0);
  const bodies: Uint8Array[] = [];
  let taken = 0;
  let size = 0;
  let count = 0;
  for (; taken < starts.length && size < UNPACKED_BYTES; taken++) {
    const start = starts[taken];
    checkCrc(bytes, start);
    count += bytes.readInt32BE(start + at.RECORD_COUNT);
    if (!packed) continue;
    bodies.push(await unpack(bytes, start));
    size += bodies[taken].length;
  }

  const records = packed ? Buffer.concat(bodies) : bytes;
  const columns = allocateColumns(count);
  const batches = starts.splice(0, taken);
  let filled = 0;
  let end = 0;
  for (const [index, start] of batches.entries()) {
    const first = packed ? end : start + at.RECORDS;
    end = packed ? first + bodies[index].length : batchEnd(bytes, start);
    filled = readRecords(bytes, start, records, first, end, columns, filled);
  }

  let first = 0;
  while (first < filled && columns.offsets[first] < from) first++;
  while (filled > first && columns.offsets[filled - 1] >= until) filled--;
  const nextOffset = starts.length > 0 ? offsetAfter(bytes, batches[taken - 1]) : chunk.nextOffset;
  return new Messages(records, columns, first, filled, Math.min(nextOffset, until));
}

const compressionAt = (bytes: Buffer, start: number) => bytes[start + at.ATTRIBUTES + 1] & at.COMPRESSION_BITS;

function checkCrc(bytes: Buffer, start: number) {
  const covered = bytes.subarray(start + at.ATTRIBUTES, batchEnd(bytes, start));
  if (crc32c(covered) !== bytes.readUInt32BE(start + at.CRC)) {
    throw new BadBatch(readInt64(bytes, start), 'its checksum is wrong');
  }
}

async function unpack(bytes: Buffer, start: number): Promise<Uint8Array> {
  const name = COMPRESSIONS[compressionAt(bytes, start)];
  if (!name) throw new BadBatch(readInt64(bytes, start), 'its compression is unknown');
  const codec = await loadCodec(name);
  try {
    return codec.decompress(bytes.subarray(start + at.RECORDS, batchEnd(bytes, start)));
  } catch (error) {
    throw new BadBatch(readInt64(bytes, start), `it is not valid ${name} (${messageOf(error)})`);
  }
}

/** Where the varint readers stand. A module's variable, since returning two values would allocate for each record. */
let position = 0;

function varint(bytes: Buffer): number {
  let byte = bytes[position++];
  let zigzag = byte & 0x7f;
  for (let shift = 7; byte & 0x80; shift += 7) {
    byte = bytes[position++];
    zigzag |= (byte & 0x7f) << shift;
  }
  return (zigzag >>> 1) ^ -(zigzag & 1);
}

function varlong(bytes: Buffer): number {
  let byte = bytes[position++];
  const negative = byte & 1;
  let size = (byte & 0x7f) >> 1;
  for (let weight = 64; byte & 0x80; weight *= 128) {
    byte = bytes[position++];
    size += (byte & 0x7f) * weight;
  }
  return negative ? -size - 1 : size;
}

function readRecords(
  header: Buffer,
  start: number,
  bytes: Buffer,
  first: number,
  end: number,
  into: Columns,
  filled: number,
) {
  const { offsets, timestamps, keyStarts, keyLengths, valueStarts, valueLengths } = into;
  const baseOffset = readInt64(header, start + at.BASE_OFFSET);
  const stampedByBroker = (header.readInt16BE(start + at.ATTRIBUTES) & at.LOG_APPEND_TIME) !== 0;
  const baseTime = readInt64(header, start + (stampedByBroker ? at.MAX_TIMESTAMP : at.BASE_TIMESTAMP));
  const last = filled + header.readInt32BE(start + at.RECORD_COUNT);

  position = first;
  for (let index = filled; index < last; index++) {
    const length = varint(bytes);
    const next = position + length;
    position++; // attributes, unused
    const delta = varlong(bytes);
    timestamps[index] = stampedByBroker ? baseTime : baseTime + delta;
    offsets[index] = baseOffset + varint(bytes);
    const keyLength = varint(bytes);
    keyStarts[index] = position;
    keyLengths[index] = keyLength;
    if (keyLength > 0) position += keyLength;
    const valueLength = varint(bytes);
    valueStarts[index] = position;
    valueLengths[index] = valueLength;
    if (next > end || position + Math.max(0, valueLength) >= next) {
      throw new BadBatch(baseOffset, 'the length of one of its records is wrong');
    }
    position = next;
  }
  return last;
}
