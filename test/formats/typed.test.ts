// Parquet and Avro, against pyarrow and fastavro in both directions.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { decode, readPath, writePath } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';

const PYTHON = fileURLToPath(new URL('../../.cache/venv-formats/bin/python', import.meta.url));
const hasPython = existsSync(PYTHON);
if (!hasPython && process.env.CI) throw new Error('These tests need pyarrow and fastavro. Run .ci/install/formats.sh.');
if (!hasPython) console.warn('SKIPPED: the checks against pyarrow and fastavro. Run .ci/install/formats.sh.');

const python = (cwd: string, script: string) =>
  execFileSync(PYTHON, ['-c', `from datetime import *\nfrom decimal import Decimal\n${script}`], {
    cwd,
    encoding: 'utf8',
  });

const ROWS = [
  {
    n: 1,
    x: 1,
    s: 'é',
    big: 2n ** 62n,
    at: new Date(1500),
    raw: Buffer.of(255),
    set: new Set(['a']),
    o: { k: [1, null] },
  },
  { n: -2, x: 2.5, s: null, big: 5n, at: null, raw: null, set: [], o: null, late: true },
];
const READ = [
  { ...ROWS[0], set: ['a'], late: null },
  { ...ROWS[1], big: 5 },
];
const IN_PYTHON = `[
  dict(n=1, x=1.0, s='é', big=2**62, at=datetime(1970, 1, 1, 0, 0, 1, 500000, timezone.utc), raw=b'\\xff', set=['a'],
       o={'k': [1, None]}, late=None),
  dict(n=-2, x=2.5, s=None, big=5, at=None, raw=None, set=[], o=None, late=True)]`;

describe.each(['a.parquet', 'a.avro'])('%s', (name) => {
  const roundTrip = async (values: unknown[], how = {}) =>
    readPath(await writePath(join(scratch(), name), values, undefined, 1), how);

  test('takes its types from all records, and keeps each value', async () => {
    expect(await roundTrip(ROWS)).toEqual(READ);
    const odd = [Number.NaN, -1 / 0, -0, 1].map((v) => ({ v }));
    expect(await roundTrip(odd)).toEqual(odd);
    expect(await roundTrip([{ v: 1 }, { v: 'one' }, { v: [1] }])).toEqual([{ v: 1 }, { v: 'one' }, { v: [1] }]);
    expect(await roundTrip([{ v: 2n ** 70n }])).toEqual([{ v: 2n ** 70n }]);
    expect(await roundTrip([['a'], []])).toEqual([['a'], []]);
  });

  test('keeps a Map with many keys', async () => {
    const map = new Map(Array.from({ length: 300 }, (_, index) => [`k${index}`, index]));
    expect(await roundTrip([{ map }])).toEqual([{ map: Object.fromEntries(map) }]);
  });

  test('gives fields the types that the schema asks for', async () => {
    const schema = z.object({ big: z.bigint(), s: z.string().optional(), at: z.number().nullable() });
    expect((await roundTrip(ROWS, { schema })).map((row) => schema.parse(row))).toEqual([
      { big: 2n ** 62n, s: 'é', at: 1500 },
      { big: 5n, at: null },
    ]);
  });

  test('does so at any depth, and gives a small integer as text like a large one', async () => {
    const line = z.object({ id: z.bigint(), at: z.number(), note: z.string().optional() });
    const schema = z.object({ id: z.string(), order: z.object({ lines: z.array(line) }).nullable() });
    const lines = [{ id: 7, at: new Date(1500), note: null }];
    expect(
      await roundTrip(
        [
          { id: 7, order: { lines } },
          { id: 2n ** 60n, order: null },
        ],
        { schema },
      ),
    ).toEqual([
      { id: '7', order: { lines: [{ id: 7n, at: 1500 }] } },
      { id: String(2n ** 60n), order: null },
    ]);
  });

  test('leaves alone an optional field that may hold anything', async () => {
    const any = z.unknown().optional();
    const row = { big: 2n ** 60n, o: { at: new Date(1500), raw: Buffer.of(255) } };
    const schema = z.object({ big: any, o: z.object({ at: any, raw: z.instanceof(Buffer).nullable() }) });
    expect(await roundTrip([row], { schema })).toEqual([row]);
  });

  test('refuses a file that is something else', async () => {
    await expect(decode(name, 'a,b\n1,2\n3,4\n5,6\n')).rejects.toThrow(/is not an? (Parquet|Avro)/);
  });
});

test('an Avro schema of the pipeline is written, and resolved against on reading', async () => {
  const avro = (...fields: object[]) => ({ kind: 'avro' as const, schema: { type: 'record', name: 'R', fields } });
  const id = { name: 'id', type: 'int' };
  const path = await writePath(join(scratch(), 'a.avro'), [{ id: 1 }], avro(id));
  const added = { name: 'tag', type: 'string' };
  expect(await readPath(path, { format: avro(id, { ...added, default: 'new' }) })).toEqual([{ id: 1, tag: 'new' }]);
  await expect(readPath(path, { format: avro(id, added) })).rejects.toThrow(/Give new fields a default/);
  await expect(writePath(path, [{ id: 'x' }], avro(id))).rejects.toThrow(/"id" should be "int", but is "x"/);
});

test('an Avro date as event time is left for the zone to apply to', async () => {
  const fields = [{ name: 'day', type: ['null', { type: 'int', logicalType: 'date' }] }];
  const format = { kind: 'avro' as const, schema: { type: 'record', name: 'R', fields } };
  const path = await writePath(join(scratch(), 'a.avro'), [{ day: '2024-07-01' }], format);
  expect(await readPath(path, { timeField: 'day', timeZone: 'America/Lima' })).toEqual([{ day: '2024-07-01' }]);
});

test('an Avro record fails only if it uses what the reader lacks', async () => {
  const avro = (namespace: string, note: unknown, symbols: string[]) => {
    const fields = [
      { name: 'note', type: note },
      { name: 'state', type: { type: 'enum', name: 'State', symbols } },
    ];
    return { kind: 'avro' as const, schema: { type: 'record', name: 'Order', namespace, fields } };
  };
  const rows = [
    ['a', 'OPEN'],
    [null, 'OPEN'],
    ['b', 'LOST'],
    [true, 'PAID'],
    ['c', 'PAID'],
  ].map(([note, state]) => ({ note, state }));
  const path = await writePath(
    join(scratch(), 'a.avro'),
    rows,
    avro('v2', ['null', 'string', 'boolean'], ['LOST', 'OPEN', 'PAID']),
  );
  const read = async (note: unknown) =>
    (await readPath(path, { format: avro('v1', note, ['OPEN', 'PAID']) })).map(
      (row) => row.reason?.split(',')[0] ?? row,
    );
  const [lost, flag] = ['it holds the symbol LOST of v2.State', 'it holds a value of the type boolean'];
  expect(await read('string')).toEqual([rows[0], 'it holds a value of the type null', lost, flag, rows[4]]);
  expect(await read(['null', 'string'])).toEqual([rows[0], rows[1], lost, flag, rows[4]]);
  await expect(read('int')).rejects.toThrow(/can't read/);
});

describe.skipIf(!hasPython)('with other libraries', () => {
  test('pyarrow and fastavro read what we write', async () => {
    const folder = scratch();
    const many = Array.from({ length: 110_000 }, (_, id) => ({ id, name: `n${id % 7}` }));
    for (const [name, rows] of Object.entries({ few: ROWS, many, none: [] })) {
      for (const extension of ['parquet', 'avro']) await writePath(join(folder, `${name}.${extension}`), rows);
    }
    const script = `
import fastavro, pyarrow.parquet as pq
for name, rows in dict(few=${IN_PYTHON}, many=[dict(id=i, name=f'n{i % 7}') for i in range(110000)], none=[]).items():
    print(pq.read_table(name + '.parquet').to_pylist() == rows, list(fastavro.reader(open(name + '.avro', 'rb'))) == rows)`;
    expect(python(folder, script)).toBe('True True\n'.repeat(3));
  });

  test("Parquet's times and decimals keep every digit, at any depth", async () => {
    const folder = scratch();
    const script = `
import pyarrow as pa, pyarrow.parquet as pq
at, whole, big = datetime(2024, 3, 1, 9, 0, 0, 123456), datetime(2024, 3, 1, 9), Decimal('123456789012345678.91')
money, utc = pa.decimal128(38, 2), pa.timestamp('us', 'UTC')
table = pa.table(dict(
    fine=pa.array([whole, at], utc), whole=pa.array([whole, None], pa.timestamp('ns')),
    clock=pa.array([time(8, 30), None], pa.time32('ms')), fineClock=pa.array([time(8, 30), time(0, 0, 10, 500)], pa.time64('us')),
    deep=pa.array([dict(all=[big, None], by=[('k', at)]), None], pa.struct([('all', pa.list_(money)), ('by', pa.map_(pa.string(), utc))]))))
pq.write_table(table, 'a.parquet')
pq.write_table(table.select(['fine']), 'spark.parquet', use_deprecated_int96_timestamps=True)`;
    python(folder, script);
    const path = join(folder, 'a.parquet');
    const [first, fine] = ['2024-03-01T09:00:00.000000Z', '2024-03-01T09:00:00.123456Z'];
    const deep = { all: ['123456789012345678.91', null], by: { k: fine } };
    expect(await readPath(path)).toEqual([
      { fine: first, whole: new Date(first), clock: '08:30:00', fineClock: '08:30:00', deep },
      { fine, whole: null, clock: null, fineClock: '00:00:10.000500', deep: null },
    ]);
    expect((await readPath(join(folder, 'spark.parquet')))[1].fine).toBe('2024-03-01T09:00:00.123456000Z');
    const [zoned] = await readPath(path, { timeZone: 'America/New_York', schema: z.object({ fine: z.date() }) });
    expect(zoned).toMatchObject({ fine: new Date(first), whole: new Date('2024-03-01T14:00:00Z') });
  });

  test("Parquet's decimals are exact text where the schema asks for it, and a nested date has the zone", async () => {
    const folder = scratch();
    const script = `
import pyarrow as pa, pyarrow.parquet as pq
pq.write_table(pa.table(dict(price=[Decimal('1.10')], meta=[dict(tax=Decimal('0.50'), day=date(2024, 7, 1))])), 'a.parquet')`;
    python(folder, script);
    const schema = z.object({ price: z.string(), meta: z.object({ tax: z.string() }) });
    expect(
      await readPath(join(folder, 'a.parquet'), { schema, timeField: 'meta.day', timeZone: 'Asia/Tokyo' }),
    ).toEqual([{ price: '1.10', meta: { tax: '0.50', day: '2024-07-01' } }]);
  });

  test("Parquet's infinite times are text, and so are times as a map's keys", async () => {
    const folder = scratch();
    const script = `
import pyarrow as pa, pyarrow.parquet as pq
at = [(datetime(2024, 3, 1, 9, 0, 0, n), n) for n in (0, 5)]
pq.write_table(pa.table(dict(
    until=pa.array([2**63 - 1, 0], pa.timestamp('us')), since=pa.array([1 - 2**31, 0], pa.date32()),
    byTime=pa.array([at, None], pa.map_(pa.timestamp('us', 'UTC'), pa.int64())),
    byDay=pa.array([[(date(2024, 3, 1), 1)], []], pa.map_(pa.date32(), pa.int64())))), 'a.parquet')`;
    python(folder, script);
    const byTime = { '2024-03-01T09:00:00.000000Z': 0, '2024-03-01T09:00:00.000005Z': 5 };
    expect(await readPath(join(folder, 'a.parquet'))).toEqual([
      { until: 'infinity', since: '-infinity', byTime, byDay: { '2024-03-01T00:00:00.000Z': 1 } },
      { until: new Date(0), since: new Date(0), byTime: null, byDay: {} },
    ]);
  });

  test('we read what they write, in every usual codec', async () => {
    const folder = scratch();
    const script = `
import fastavro, pyarrow as pa, pyarrow.parquet as pq
rows = ${IN_PYTHON}
for codec in ['none', 'snappy', 'gzip', 'zstd', 'lz4', 'brotli']:
    pq.write_table(pa.Table.from_pylist(rows), f'all-{codec}.parquet', compression=codec, row_group_size=1)
types = dict(n='int', x='double', s='string', big='long', at=dict(type='long', logicalType='timestamp-millis'), raw='bytes',
    set=dict(type='array', items='string'), o=dict(type='map', values=dict(type='array', items=['null', 'int'])), late='boolean')
record = lambda types: dict(type='record', name='R', fields=[dict(name=n, type=['null', t]) for n, t in types.items()])
for codec in ['null', 'deflate', 'snappy', 'zstandard']:
    with open(f'all-{codec}.avro', 'wb') as out: fastavro.writer(out, record(types), rows, codec=codec)
with open('odd.avro', 'wb') as out: fastavro.writer(out, record({'unit price': 'int'}), [{'unit price': 1}])
pq.write_table(pa.table(dict(
    amount=pa.array([Decimal('-12.50'), Decimal('12345678901234567890.01')], pa.decimal128(38, 2)),
    day=[date(2024, 1, 2), None], kind=pa.array(['a', 'a']).dictionary_encode(),
    map=pa.array([[('__proto__', 1)], []], pa.map_(pa.string(), pa.int64())))), 'odd.parquet')`;
    python(folder, script);
    expect(await readPath(join(folder, 'all-*'))).toEqual(Array(10).fill(READ).flat());
    expect(JSON.stringify(await readPath(join(folder, 'odd.*')))).toBe(
      '[{"unit price":1},{"amount":-12.5,"day":"2024-01-02T00:00:00.000Z","kind":"a","map":{"__proto__":1}},' +
        '{"amount":"12345678901234567890.01","day":null,"kind":"a","map":{}}]',
    );
  });
});
