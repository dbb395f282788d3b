import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { toJson } from '../../src/formats/json-text.ts';
import { ndjsonEncoder } from '../../src/formats/ndjson.ts';
import { Undecodable } from '../../src/formats/undecodable.ts';
import { decode, drain, memoryLog } from '../support/files.ts';

const ROWS = [
  { name: 'Zoë', n: 1 },
  { name: 'a"]},', n: 2 },
];
const LINES = `${ROWS.map((row) => JSON.stringify(row)).join('\n')}\n`;
const FORMS: Record<string, string | Buffer> = {
  lines: LINES,
  'a byte-order mark and CRLF': `\ufeff${LINES.replaceAll('\n', '\r\n')}`,
  'UTF-16': Buffer.from(`\ufeff${LINES}`, 'utf16le'),
  'Windows-1252': Buffer.from(LINES, 'latin1'),
  'CR alone': LINES.replaceAll('\n', '\r'),
  'empty lines': `\n${LINES.replaceAll('\n', '\n \n')}`,
  'an array on one line': JSON.stringify(ROWS),
  'an indented array': JSON.stringify(ROWS, null, 2),
  'an array with a last comma': `[\n${LINES.replaceAll('\n', ',\n')}]`,
  'indented objects in a row': ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n'),
};

test.each(Object.keys(FORMS))('%s gives the same records under either name', async (form) => {
  const schema = z.object({ n: z.number() });
  for (const name of ['a.json', 'a.JSONL', 'a']) expect(await decode(name, FORMS[form], { schema }, 5)).toEqual(ROWS);
});

test('a bad line is one bad record, even where its neighbours would complete it', async () => {
  const { values, origins } = await drain(memoryLog('a.ndjson', '{"a":1}\n{"a":\n{"b":2}}\n{},{}\n{"a":5}'));
  expect(values.map((value) => value instanceof Undecodable)).toEqual([false, true, true, true, false]);
  expect(values[1].reason).toMatch(/^it is not JSON/);
  expect([origins[3].place(), String(origins[3].bytes())]).toEqual(['a.ndjson, line 4', '{},{}']);
});

test('a bad item of an array is one bad record, and a broken array stops the run', async () => {
  const { values, origins } = await drain(memoryLog('a.json', '[\n{"a":1},\n{a:2},\n3\n]'));
  expect(values).toEqual([{ a: 1 }, expect.any(Undecodable), 3]);
  expect(origins[1].place()).toBe('a.json, line 3, record 2');
  await expect(decode('a.json', '[\n{"a":1}\n{"a":2}]')).rejects.toThrow(/line 3: it is not JSON/);
});

test("no digit of a long integer is lost, and Python's NaN is a missing value", async () => {
  const text = '{"id":9007199254740993,"s":"9007199254740993 NaN","x":NaN,"y":-Infinity,"z":1e21}';
  expect(await decode('a.ndjson', text)).toEqual([
    { id: 9007199254740993n, s: '9007199254740993 NaN', x: null, y: -1 / 0, z: 1e21 },
  ]);
  const schema = z.object({ id: z.bigint(), at: z.date() });
  const row = { id: 9007199254740993n, at: new Date(5) };
  expect(await decode('a.ndjson', toJson(row), { schema })).toEqual([row]);
});

test('nesting and size have limits', async () => {
  const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}\n`;
  const values = await decode('a.ndjson', nested(200) + nested(201) + nested(50_000));
  expect(values.map((value) => value.reason)).toEqual([
    undefined,
    ...Array(2).fill('it is nested more than 200 levels deep'),
  ]);
  const reasonOf = async (text: string) => (await decode('a.ndjson', `1\n${text}\n`))[1].reason;
  expect(await reasonOf('['.repeat(2 ** 22) + ']'.repeat(2 ** 22))).toMatch(/nested more than 200/);
  expect(await reasonOf(`[${'[],'.repeat(1_000_000)}[]]`)).toMatch(/more than a million arrays/);
  const huge = `"${'x'.repeat(2 ** 24)}"`;
  await expect(decode('a.ndjson', `1\n${huge}\n`)).rejects.toThrow(/line 2: .*limit of 16 MiB/);
  await expect(decode('a.json', `[\n${huge}]`)).rejects.toThrow(/line 2: .*limit of 16 MiB/);
});

describe('toJson', () => {
  test('keeps what JSON.stringify would drop or refuse', () => {
    const value = {
      big: 2n ** 64n,
      map: new Map([['__proto__', new Set([1n])]]),
      pairs: new Map([[1, 'a']]),
      typed: Float64Array.of(1.5, Number.NaN),
      at: new Date(0),
      gone: undefined,
      list: [undefined],
    };
    expect(toJson(value)).toBe(
      '{"big":18446744073709551616,"map":{"__proto__":[1]},"pairs":[[1,"a"]],"typed":[1.5,null],' +
        '"at":"1970-01-01T00:00:00.000Z","list":[null]}',
    );
    expect(toJson(undefined)).toBe('null');
  });

  test('refuses a value that holds itself', () => {
    const loop: any = {};
    loop.self = loop;
    expect(() => toJson(loop)).toThrow(/holds itself/);
  });
});

test('a row is written the same whatever rows stand beside it', () => {
  const shared = { a: 1 };
  const rows = [
    [
      { id: 'é\n', ts: 1704067200000, sum: -0.5, tags: [null, true] },
      '{"id":"é\\n","ts":1704067200000,"sum":-0.5,"tags":[null,true]}',
    ],
    [shared, '{"a":1}'],
    [shared, '{"a":1}'],
    [{ id: 2n ** 64n, at: new Date(0) }, '{"id":18446744073709551616,"at":"1970-01-01T00:00:00.000Z"}'],
    [[shared, shared, Number.NaN, -0], '[{"a":1},{"a":1},null,0]'],
  ];
  const written = rows.map((_, last) => ndjsonEncoder().encode(rows.slice(0, last + 1).map(([row]) => row)));
  const expected = rows.map((_, last) =>
    rows
      .slice(0, last + 1)
      .map(([, line]) => `${line}\n`)
      .join(''),
  );
  expect(written.map(String)).toEqual(expected);
});

test('a nested date or BigInt is converted, under a recursive schema too', async () => {
  const schema = z.object({
    meta: z.object({ at: z.date(), ids: z.array(z.bigint()) }),
    get replies() {
      return z.array(schema).optional();
    },
  });
  expect(await decode('a.ndjson', '{"meta":{"at":"2024-03-01","ids":[7]}}', { schema })).toEqual([
    { meta: { at: new Date('2024-03-01'), ids: [7n] } },
  ]);
});

test('a keyed row has its BigInt key and its dates, as a message does', async () => {
  const how = { key: z.bigint(), schema: z.object({ at: z.date() }) };
  const reader = memoryLog('a.ndjson', '{"key":7,"value":{"at":"2024-03-01"}}\n', how).open(0);
  expect(await reader.read(9)).toMatchObject({ keys: [7n], values: [{ at: new Date('2024-03-01') }] });
  await reader.close();
});
