import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import type { FormatSpec } from '../../../src/dsl/format.ts';
import { keyDecoder, keyEncoder } from '../../../src/formats/messages/keys.ts';
import { decodeBorrowedTexts, decodeTexts } from '../../../src/formats/messages/text-payloads.ts';
import { valueDecoder, valueEncoder } from '../../../src/formats/messages/values.ts';
import type { ReadOptions } from '../../../src/formats/settings.ts';
import { Undecodable } from '../../../src/formats/undecodable.ts';

type Payload = string | Uint8Array | null;

/** With a byte between them that is not ASCII, as a batch has. */
function payloadsOf(all: Payload[]) {
  const parts = all.map((payload) => Buffer.from(payload ?? ''));
  return {
    bytes: Buffer.concat(parts.flatMap((part) => [Buffer.of(0xc3), part])),
    starts: Int32Array.from(parts, (_, index) => Buffer.concat(parts.slice(0, index)).length + index + 1),
    lengths: Int32Array.from(parts, (part, index) => (all[index] === null ? -1 : part.length)),
  };
}

const decode = async (all: Payload[], options: Partial<ReadOptions> = {}) =>
  (await valueDecoder({ settings: {}, ...options }))(payloadsOf(all));
const encoderOf = (format?: FormatSpec) => valueEncoder({ format, settings: {} });
const bad = (reason: RegExp) => expect.objectContaining({ reason: expect.stringMatching(reason) });

const schema = z.object({ id: z.string(), amount: z.number() });
const row = { id: '007', amount: -1.5 };
const avro = {
  type: 'record',
  name: 'R',
  fields: [
    { name: 'id', type: 'string' },
    { name: 'amount', type: 'double' },
  ],
};
const reversing = {
  encode: (value: unknown) => Buffer.from(value as string).reverse(),
  decode: (bytes: Uint8Array) => String(Buffer.from(bytes.reverse())),
};

describe('every format of messages', () => {
  it.each<[FormatSpec | undefined, unknown[]]>([
    [undefined, [row, 'é😀', [1, [2]], 0, { ['__proto__']: 1 }]],
    [{ kind: 'text' }, ['two\nlines', '', '\ufffd', '\0\0\0\0\0']],
    [{ kind: 'baskets' }, [['milk', 'rye bread'], ['rye bread'], ['a,b', 'c'], []]],
    [{ kind: 'csv' }, [row, { id: 'a "b",\nc', amount: 0 }, { id: '=1+1', amount: 1e21 }]],
    [{ kind: 'csv', delimiter: ';', decimal: ',' }, [row]],
    [{ kind: 'avro', schema: avro }, [row, { id: '', amount: 0 }]],
    [{ kind: 'codec', codec: reversing }, ['abc', '']],
  ])('%j reads back what it wrote, and a tombstone as null', async (format, values) => {
    const payloads = [...values.map(await encoderOf(format)), null];
    expect(await decode(payloads, { format, schema: format?.kind === 'csv' ? schema : undefined })).toStrictEqual([
      ...values,
      null,
    ]);
  });

  it('is refused if it is one of files, or lacks a schema', async () => {
    await expect(decode([], { format: { kind: 'parquet' } })).rejects.toThrow(/format of files/);
    await expect(encoderOf({ kind: 'avro' })).rejects.toThrow(/Give --schema-registry/);
    await expect(encoderOf({ kind: 'avro', schema: { type: 'nonsense' } })).rejects.toThrow(
      /given to avro\(\) is invalid/,
    );
  });
});

describe('a message', () => {
  it('is bad by itself, and spoils none beside it', async () => {
    const payloads = ['[1', '2]', '', Buffer.of(0x22, 0xff, 0x22), '\0\0\0\0\x01\x02', '\ufeff{"a":1}'];
    expect(await decode(payloads)).toEqual([
      ...Array(3).fill(bad(/not JSON/)),
      bad(/not text in UTF-8/),
      bad(/give --schema-registry/),
      { a: 1 },
    ]);
  });

  it('keeps the digits of a long integer, and has the dates and BigInts that the schema asks for', async () => {
    const typed = z.object({ id: z.bigint(), at: z.date() });
    const payload = '{"id":9007199254740993,"at":"2024-03-01T00:00:00Z"}';
    expect(await decode([payload], { schema: typed })).toEqual([{ id: 9007199254740993n, at: new Date('2024-03-01') }]);
  });

  it('of CSV takes its columns from its own header, or else from the settings', async () => {
    const format = { kind: 'csv' } as const;
    expect(
      await decode(['Amount,ID\r\n-1.5,007\r\n', 'a,b\n1,2', '1', '"1', '1,2\n3,4\n5,6'], { format, schema }),
    ).toEqual([
      row,
      bad(/has no column "id"/),
      bad(/1 cell, but there are 2 columns/),
      bad(/never closes/),
      bad(/3 rows/),
    ]);
    expect(await decode(['1,x'], { format, settings: { columns: ['a', 'b'] } })).toEqual([{ a: 1, b: 'x' }]);
    expect(await decode(['1,x'], { format })).toEqual([bad(/--columns/)]);
  });

  it('of Avro that does not fit its schema says where', async () => {
    const format = { kind: 'avro', schema: avro } as const;
    const encode = await encoderOf(format);
    expect(() => encode({ id: 'a', amount: 'n/a' })).toThrow('"amount" should be the Avro type "double", but is "n/a"');
    const framed = Buffer.concat([Buffer.of(0, 0, 0, 0, 1), encode(row) as Buffer]);
    expect(await decode(['\x02a', framed], { format })).toEqual([bad(/truncated/), bad(/give --schema-registry/)]);
  });

  it("that a user's codec throws on is bad, and its bytes stay as they were", async () => {
    const payloads = payloadsOf(['abc']);
    const codec = { ...reversing, decode: (bytes: Uint8Array) => JSON.parse(reversing.decode(bytes)) };
    expect(await (await valueDecoder({ format: { kind: 'codec', codec }, settings: {} }))(payloads)).toEqual([
      expect.any(Undecodable),
    ]);
    expect(payloads).toEqual(payloadsOf(['abc']));
  });

  it('is the same text by the quick way as by the plain one', () => {
    const payload = fc.oneof(fc.string(), fc.string({ unit: 'binary' }), fc.uint8Array(), fc.constant(null));
    const property = fc.property(fc.array(payload), (all) => {
      expect(decodeBorrowedTexts(payloadsOf(all), String)).toEqual(decodeTexts(payloadsOf(all), String));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe('a key', () => {
  it.each<[z.ZodType, string, unknown]>([
    [z.string(), 'ann', 'ann'],
    [z.string(), '"ann"', 'ann'],
    [z.string(), '"ann', '"ann'],
    [z.string(), '17', '17'],
    [z.string(), 'null', 'null'],
    [z.number(), '17', 17],
    [z.bigint(), '17', 17n],
    [z.boolean(), 'true', true],
    [z.tuple([z.string(), z.number()]), '["a",1]', ['a', 1]],
    [z.object({ id: z.number() }).transform(({ id }) => id), '{"id":3}', { id: 3 }],
  ])('is text or JSON, as its schema needs (case %#)', async (keySchema, text, key) => {
    expect(await (await keyDecoder({ key: keySchema, settings: {} }))?.(payloadsOf([text, null]))).toEqual([key, null]);
  });

  it('is written bare if it is text, and as JSON otherwise', async () => {
    const encode = await keyEncoder({ settings: {} });
    expect(['ann', 17, 17n, true, ['a', 1]].map(encode)).toEqual(['ann', '17', '17', 'true', '["a",1]']);
  });
});
