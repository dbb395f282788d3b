import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { avroType } from '../../src/formats/avro-types.ts';
import { fastavro, hasAvroPeers } from '../support/avro-peers.ts';

const logical = (type: string, logicalType: string, rest = {}) => ({ type, logicalType, ...rest });
const recordOf = (name: string, fields: Record<string, unknown>) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const money = logical('bytes', 'decimal', { precision: 30, scale: 2 });

function through(writer: unknown, value: unknown, reader?: unknown) {
  const [from, to] = [avroType(writer), avroType(reader ?? writer)];
  return to.fromBuffer(from.toBuffer(value), reader ? to.createResolver(from) : undefined);
}

/** A schema, the value in Python, and the same value here. */
const CASES: [unknown, string, unknown][] = [
  ['long', '2**53 - 1', Number.MAX_SAFE_INTEGER],
  ['long', '-(2**53) + 1', Number.MIN_SAFE_INTEGER],
  ['long', '2**53 + 1', 2n ** 53n + 1n],
  [{ type: 'long' }, '-(2**63)', -(2n ** 63n)],
  [['null', 'long'], '2**63 - 1', 2n ** 63n - 1n],
  [['null', 'string'], 'None', null],
  [['int', 'long', 'string'], '2**40', 2 ** 40],
  [['float', 'double'], '0.1', 0.1],
  [
    [recordOf('A', { a: 'int' }), recordOf('B', { a: 'int', b: 'string' })],
    '("B", {"a": 1, "b": "é"})',
    { a: 1, b: 'é' },
  ],
  [recordOf('Node', { next: ['null', 'Node'] }), '{"next": {"next": None}}', { next: { next: null } }],
  [{ type: 'array', items: { type: 'enum', name: 'E', symbols: ['X', 'Y'] } }, '["Y", "X"]', ['Y', 'X']],
  [{ type: 'map', values: 'bytes' }, '{"__proto__": b"\\x00"}', { ['__proto__']: Buffer.of(0) }],
  [recordOf('P', { ['__proto__']: 'int' }), '{"__proto__": 1}', { ['__proto__']: 1 }],
  [logical('int', 'date'), 'date(1969, 12, 31)', new Date('1969-12-31')],
  [logical('int', 'time-millis'), 'time(1, 0, 0)', 3_600_000],
  [
    ['null', logical('long', 'timestamp-millis')],
    'datetime(2024, 3, 1, 1, 2, 3, 4000, timezone.utc)',
    new Date('2024-03-01T01:02:03.004Z'),
  ],
  [
    logical('long', 'timestamp-micros'),
    'datetime(1969, 12, 31, 23, 59, 59, 999999, timezone.utc)',
    '1969-12-31T23:59:59.999999Z',
  ],
  [logical('long', 'local-timestamp-millis'), 'datetime(2024, 3, 1, 12)', '2024-03-01T12:00:00.000'],
  [money, 'Decimal("-1234567890123456789012.05")', '-1234567890123456789012.05'],
  [money, 'Decimal("1.28")', '1.28'],
  [logical('fixed', 'decimal', { name: 'D', size: 4, precision: 5 }), 'Decimal("-7")', '-7'],
  [logical('string', 'uuid'), 'UUID(int=1)', '00000000-0000-0000-0000-000000000001'],
];

describe.skipIf(!hasAvroPeers)('beside fastavro', () => {
  const schemas = CASES.map(([schema]) => schema);
  const values = `[${CASES.map(([, python]) => python)}]`;

  it('reads what it wrote, as plain values', () => {
    const written = fastavro<string[]>(`[write(s, v) for s, v in zip(given, ${values})]`, schemas);
    const read = written.map((hex, index) => avroType(schemas[index]).fromBuffer(Buffer.from(hex, 'hex')));
    expect(read).toStrictEqual(CASES.map(([, , value]) => value));
  });

  it('writes what it reads as the same values', () => {
    const ours = CASES.map(([schema, , value]) => [schema, avroType(schema).toBuffer(value).toString('hex')]);
    const pairs = `[[repr(read(s, h)), repr(read(s, write(s, v)))] for (s, h), v in zip(given, ${values})]`;
    for (const [read, expected] of fastavro<string[][]>(pairs, ours)) expect(read).toBe(expected);
  });
});

describe('Avro types', () => {
  it('keeps every 64-bit integer', () => {
    const near = fc.tuple(fc.integer({ min: 0, max: 62 }), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n));
    const longs = fc.oneof(
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      near.map(([bit, step, sign]) => sign * 2n ** BigInt(bit) + step),
    );
    const keeps = (long: bigint) =>
      through('long', long) === (Number.isSafeInteger(Number(long)) ? Number(long) : long);
    fc.assert(fc.property(longs, keeps), { seed: 1, numRuns: 1000 });
  });

  it.each([
    ['long', 2 ** 53],
    ['long', 2n ** 63n],
    [['null', 'long'], 1.5],
    [money, 0.001],
    [money, '1e40'],
    [logical('long', 'timestamp-millis'), '2024-03-01T00:00:00.0001Z'],
    [logical('long', 'timestamp-millis'), new Date(Number.NaN)],
  ])('refuses to write as %j the value %s, which it would have to round', (schema, value) => {
    expect(() => avroType(schema).toBuffer(value)).toThrow(/invalid/);
  });

  const counts = { type: 'map', values: 'int' };
  const optional = { type: 'record', name: 'R', fields: [{ name: 'a', type: ['null', 'int'], default: null }] };

  it.each([
    [optional, 5],
    [optional, [{ a: 1 }]],
    [['null', optional], new Date(1)],
    [counts, new Set([1])],
    [logical('int', 'date'), '2023-02-29'],
    [logical('long', 'timestamp-millis'), '2024-04-31T00:00:00Z'],
  ])('refuses to write as %j the value %s, which would become another', (schema, value) => {
    expect(() => avroType(schema).toBuffer(value)).toThrow(/invalid/);
  });

  it("writes a Map's entries, and a Date as the branch that holds all of it", () => {
    for (const schema of [counts, ['null', optional]]) expect(through(schema, new Map([['a', 1]]))).toEqual({ a: 1 });
    const union = [counts, logical('int', 'date'), logical('long', 'timestamp-millis')];
    expect(through(union, new Date(5))).toEqual(new Date(5));
  });

  it('writes times and decimals from their other spellings', () => {
    const nanos = logical('long', 'timestamp-nanos');
    expect(through(nanos, '2024-03-01T02:00:00.123456789+02:00')).toBe('2024-03-01T00:00:00.123456789Z');
    expect(through(nanos, new Date(1))).toBe('1970-01-01T00:00:00.001000000Z');
    expect(through(logical('long', 'timestamp-millis'), 5)).toEqual(new Date(5));
    expect([0.1, 12n, 1e21].map((value) => through(money, value))).toEqual(['0.10', '12.00', `1${'0'.repeat(21)}.00`]);
  });

  it('reads an unknown or ill-formed logical type as the type below it', () => {
    expect(through(logical('long', 'fortnights'), 2n ** 60n)).toBe(2n ** 60n);
    expect(through(logical('bytes', 'decimal'), Buffer.of(1))).toEqual(Buffer.of(1));
  });

  it('reads an old schema with a new one', () => {
    const millis = logical('long', 'timestamp-millis');
    const old = recordOf('R', {
      id: 'int',
      gone: 'long',
      was: 'string',
      at: millis,
      plain: 'long',
      either: ['null', 'long'],
    });
    const added = [
      { name: 'now', type: 'string', aliases: ['was'] },
      { name: 'tags', type: { type: 'array', items: 'string' }, default: [] },
      { name: 'note', type: ['null', 'string'], default: null },
    ];
    const kept = recordOf('R', {
      id: 'long',
      at: logical('long', 'timestamp-micros'),
      plain: millis,
      either: ['null', 'double', 'long'],
    });
    const value = { id: 1, gone: 2n ** 62n, was: 'x', at: 1000, plain: 7, either: 2n ** 60n };
    expect(through(old, value, { ...kept, fields: [...kept.fields, ...added] })).toStrictEqual({
      id: 1,
      at: '1970-01-01T00:00:01.000000Z',
      plain: new Date(7),
      either: 2n ** 60n,
      now: 'x',
      tags: [],
      note: null,
    });
  });

  it('refuses a count of items that the bytes could not hold', () => {
    const huge = avroType('long').toBuffer(2 ** 40);
    for (const schema of [
      { type: 'map', values: 'int' },
      { type: 'array', items: 'int' },
      { type: 'array', items: 'null' },
    ]) {
      expect(() => avroType(schema).fromBuffer(huge)).toThrow();
      const [writer, reader] = [avroType(recordOf('R', { skipped: schema })), avroType(recordOf('R', {}))];
      expect(() => reader.fromBuffer(huge, reader.createResolver(writer))).toThrow();
    }
  });
});
