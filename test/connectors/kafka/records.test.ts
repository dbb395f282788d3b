import { createRequire } from 'node:module';
import fc from 'fast-check';
import { compressSync } from 'snappy';
import { describe, expect, it } from 'vitest';
import {
  BatchBuilder,
  encodeHeaders,
  type Payload,
  sealBatch,
  sizeOf,
} from '../../../src/connectors/kafka/records/batch-builder.ts';
import { committedBatches } from '../../../src/connectors/kafka/records/committed-batches.ts';
import { type Codec, type Compression, loadCodec } from '../../../src/connectors/kafka/records/compression.ts';
import { decodeBatches } from '../../../src/connectors/kafka/records/decode-batches.ts';
import { murmur2, partitionOf } from '../../../src/connectors/kafka/records/murmur2.ts';
import { sequenceAfter } from '../../../src/connectors/kafka/writing/producer.ts';

const require = createRequire(import.meta.url);
const Decoder = require('kafkajs/src/protocol/decoder.js');
const decodeWithKafkajs = require('kafkajs/src/protocol/recordBatch/v0/decoder.js');
const kafkajsMurmur2 = require('kafkajs/src/producer/partitioners/default/murmur2.js');

interface Given {
  key: Payload;
  value: Payload;
  time: number;
  headers?: Record<string, string>;
}

async function batchOf(
  records: Given[],
  { offset = 0, compression = 'none' as Compression, codec = undefined as Codec | undefined } = {},
) {
  const builder = new BatchBuilder(64);
  for (const { key, value, time, headers } of records) {
    builder.add(key, sizeOf(key), value, sizeOf(value), time, encodeHeaders(headers));
  }
  const batch = builder.finish(compression, codec ?? (await loadCodec(compression)));
  sealBatch(batch, { id: 1, epoch: 0 }, 0, false);
  batch.bytes.writeBigInt64BE(BigInt(offset));
  return batch.bytes;
}

const chunkOf = (bytes: Buffer) => ({ bytes, ...committedBatches(bytes, 0, []) });
const decode = (bytes: Buffer) => decodeBatches(chunkOf(bytes), 0, Infinity);
const many = (count: number, value = 'abc') => Array.from({ length: count }, () => ({ key: null, value, time: 1 }));

describe('a record batch', () => {
  it("holds what was added, by our decoder and by kafkajs's", async () => {
    const payload = fc.oneof(
      fc.string({ maxLength: 200, size: 'max' }),
      fc.string({ unit: 'binary' }),
      fc.uint8Array(),
      fc.constant(null),
    );
    const headers = fc.option(fc.constant({ trace: 'é', empty: '' }), { nil: undefined });
    const records = fc.array(
      fc.record({ key: payload, value: payload, time: fc.integer({ min: 0, max: 2e12 }), headers }),
      { minLength: 1 },
    );
    const bytesOf = (each: Payload) => (each === null ? null : Buffer.from(each));

    const property = fc.asyncProperty(records, async (given) => {
      const bytes = await batchOf(given, { offset: 2 ** 40 });
      const expected = given.map(({ key, value, time }, index) => [
        2 ** 40 + index,
        time,
        bytesOf(key),
        bytesOf(value),
      ]);
      const ours = await decode(bytes);
      expect(given.map((_, at) => [ours.offsets[at], ours.timestamps[at], ours.key(at), ours.value(at)])).toEqual(
        expected,
      );
      expect(given.map((_, at) => ours.headers(at))).toEqual(given.map((each) => each.headers));
      const theirs = (await decodeWithKafkajs(new Decoder(bytes))).records;
      expect(theirs.map((each: any) => [Number(each.offset), Number(each.timestamp), each.key, each.value])).toEqual(
        expected,
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('may hold 200,000 records', async () => {
    expect(await decode(await batchOf(many(200_000)))).toMatchObject({ count: 200_000, nextOffset: 200_000 });
  });

  it('may be one raw block of snappy, as librdkafka writes it', async () => {
    const codec = { compress: (bytes: Buffer) => compressSync(bytes), decompress: (bytes: Buffer) => bytes };
    const messages = await decode(await batchOf(many(5000), { compression: 'snappy', codec }));
    expect([messages.count, String(messages.value(4999))]).toEqual([5000, 'abc']);
  });

  it('that was cut short by the fetch is left for the next', async () => {
    const [first, second] = [await batchOf(many(2)), await batchOf(many(3), { offset: 2 })];
    for (let kept = 0; kept < second.length; kept++) {
      expect(chunkOf(Buffer.concat([first, second.subarray(0, kept)]))).toMatchObject({ starts: [0], nextOffset: 2 });
    }
  });

  it('is unpacked with only a few of its neighbours, however well they packed', async () => {
    const offsets = [0, 1000, 2000, 3000];
    const batches = offsets.map((offset) =>
      batchOf(many(1000, 'x'.repeat(600)), { offset, compression: offset ? 'gzip' : 'none' }),
    );
    const chunk = chunkOf(Buffer.concat(await Promise.all(batches)));
    expect(await decodeBatches(chunk, 0, Infinity)).toMatchObject({ count: 2000, nextOffset: 2000 });
    expect(await decodeBatches(chunk, 2000, Infinity)).toMatchObject({ count: 2000, nextOffset: 4000 });
  });

  it('with a changed byte is refused', async () => {
    const bytes = await batchOf(many(3), { offset: 40 });
    bytes[bytes.length - 2] ^= 1;
    await expect(decode(bytes)).rejects.toMatchObject({ offset: 40, message: 'its checksum is wrong' });
  });

  it('has sequences that wrap at 2^31', () => {
    expect([sequenceAfter(2 ** 31 - 3, 2), sequenceAfter(2 ** 31 - 3, 3), sequenceAfter(2 ** 31 - 3, 9)]).toEqual([
      2 ** 31 - 1,
      0,
      6,
    ]);
  });
});

it("murmur2 agrees with kafkajs's, on text and on bytes", () => {
  const property = fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (key) => {
    expect(murmur2(Buffer.from(key))).toBe(kafkajsMurmur2(Buffer.from(key)));
    expect(partitionOf(key, 1009)).toBe(partitionOf(Buffer.from(key), 1009));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
