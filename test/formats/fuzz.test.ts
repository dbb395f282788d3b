// Seeded. FUZZ_RUNS=20000 makes it a long search.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ThalwegError } from '../../src/base/errors.ts';
import { parseTime } from '../../src/formats/time/time.ts';
import { Undecodable } from '../../src/formats/undecodable.ts';
import { decode, drain, memoryLog, readPath, writePath } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';

const runs = { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
const piece = fc.integer({ min: 1, max: 40 });
const soup = (...tokens: string[]) =>
  fc.array(fc.constantFrom(...tokens), { maxLength: 40, size: 'max' }).map((all) => all.join(''));
const CSV_TOKENS = [...',,;\t""\n\n\r a1.-é=\'', '\r\n', 'NA', '0', '😀', '\ufeff', 'sep=', '#'];
const JSON_TOKENS = [...'{}[]",:\\\n\n 1é', '"a":', '{"a":1}', '\n{', 'null'];
const words = soup(...CSV_TOKENS);
const plain = (value: unknown) => JSON.parse(JSON.stringify(value));

/** The records, or the message of a refusal. Any other error is a crash. */
const outcome = (reading: Promise<unknown[]>) =>
  reading.catch((error) => {
    if (!(error instanceof ThalwegError) || /can't be read:/.test(error.message)) throw error;
    return error.message;
  });

test.each([
  ['a.csv', CSV_TOKENS],
  ['a.txt', CSV_TOKENS],
  ['a.dat', [...CSV_TOKENS, '[', ']']],
  ['a.ndjson', JSON_TOKENS],
  ['a.json', JSON_TOKENS],
])('any text in %s gives records or a refusal, the same however it arrives', async (name, tokens) => {
  const encoding = fc.constantFrom('utf8', 'utf8', 'latin1', 'utf16le' as const);
  const property = fc.asyncProperty(soup(...tokens), encoding, piece, async (text, as, size) => {
    const bytes = Buffer.from(text, as);
    expect(await outcome(decode(name, bytes, {}, size))).toEqual(await outcome(decode(name, bytes)));
  });
  await fc.assert(property, runs);
});

test('every letter of a CSV file is in the bytes of exactly one record', async () => {
  const property = fc.asyncProperty(soup(...',,""\n\nab ', '\r\n'), async (body) => {
    const read = drain(memoryLog('a.csv', body, { columns: ['x', 'y'], delimiter: ',' }));
    const kept = await outcome(read.then(({ origins }) => origins.map((origin) => origin.bytes())));
    if (typeof kept === 'string') expect(kept).toMatch(/a quote opens a cell/);
    else expect(kept.join('').replace(/[^ab]/g, '')).toBe(body.replace(/[^ab]/g, ''));
  });
  await fc.assert(property, runs);
});

test('any texts that are written as CSV read back the same', async () => {
  const path = join(scratch(), 'a.csv');
  const schema = z.object({ first: z.string(), second: z.string() });
  const rows = fc.array(fc.record({ first: words, second: words }, { noNullPrototype: true }), { maxLength: 5 });
  const property = fc.asyncProperty(rows, fc.constantFrom(...',;\t|'), async (values, delimiter) => {
    expect(await readPath(await writePath(path, values, { kind: 'csv', delimiter }), { schema })).toEqual(values);
  });
  await fc.assert(property, runs);
});

test('CSV gives the nearest double for any decimal', async () => {
  const decimal = fc.oneof(fc.stringMatching(/^-?\d{1,17}(\.\d{1,17})?$/), fc.double({ noNaN: true }).map(String));
  const schema = z.object({ v: z.number() });
  const property = fc.asyncProperty(
    fc.array(decimal, { maxLength: 30 }),
    fc.constantFrom('.', ','),
    async (all, mark) => {
      const text = `k;v\n${all.map((digits) => `a;${digits.replace('.', mark)}\n`).join('')}`;
      expect((await decode('a.csv', text, { schema, decimal: mark })).map((row) => row.v)).toEqual(all.map(Number));
    },
  );
  await fc.assert(property, runs);
});

test('NDJSON gives for each line what JSON.parse gives', async () => {
  const lines = fc.array(soup('{', '}', '"a":', '1', ',', '"', '{"a":1}', '{}').map((line) => `{${line.slice(0, 12)}`));
  const property = fc.asyncProperty(lines, async (all) => {
    const expected = ['{}', ...all].map((line) => {
      try {
        return JSON.parse(line);
      } catch {
        return expect.any(Undecodable);
      }
    });
    expect(await decode('a.ndjson', ['{}', ...all].join('\n'))).toEqual(expected);
  });
  await fc.assert(property, runs);
});

test('a JSON array gives its items, and no part of one passes for the whole', async () => {
  const items = fc.array(fc.jsonValue({ maxDepth: 3 }), { maxLength: 6 });
  const property = fc.asyncProperty(items, fc.nat(2), piece, fc.nat(), async (values, indent, size, cut) => {
    const text = JSON.stringify(values, null, indent);
    expect(await decode('a.json', text, {}, size)).toEqual(JSON.parse(text));
    await expect(decode('a.json', text.slice(0, 1 + (cut % (text.length - 1))))).rejects.toThrow(/truncated/);
  });
  await fc.assert(property, runs);
});

/** Typed formats read a field that was absent as null. */
const withoutNulls = (value: unknown) =>
  JSON.parse(JSON.stringify(value), function (_, item) {
    return item === null && !Array.isArray(this) ? undefined : item;
  });

test.each(['a.avro', 'a.parquet'])('any JSON values read back the same from %s', async (name) => {
  const path = join(scratch(), name);
  const key = fc.constantFrom('a', 'b', 'a b', '__proto__', 'toString', '');
  const leaf = fc.constantFrom(null, true, 1, 2.5, 'x', '__proto__', 2 ** 40);
  const value = fc.anything({ key, values: [leaf], maxDepth: 3, maxKeys: 3 });
  const rows = fc
    .oneof(fc.array(value, { maxLength: 3 }), fc.array(fc.dictionary(key, value), { maxLength: 3 }))
    .map(plain);
  const property = fc.asyncProperty(rows, async (values) => {
    expect(withoutNulls(await readPath(await writePath(path, values)))).toEqual(withoutNulls(values));
  });
  await fc.assert(property, { ...runs, numRuns: runs.numRuns / 2 });
});

test.each(['a.avro', 'a.csv.gz'])('%s with a damaged byte gives all its records or a refusal', async (name) => {
  const rows = Array.from({ length: 20 }, (_, id) => ({ id, tags: [id, 1] }));
  const whole = readFileSync(await writePath(join(scratch(), name), rows));
  const property = fc.asyncProperty(fc.nat(whole.length - 3), fc.nat(255), async (at, byte) => {
    const result = await outcome(decode(name, Buffer.from(whole).fill(byte, at + 2, at + 3)));
    if (typeof result !== 'string') expect(result).toHaveLength(20);
  });
  await fc.assert(property, runs);
});

test('any text is a whole time in range, or no time', () => {
  const text = soup(...'-/.:+ TZ', '2024', '01', '31', '9', 'pm', 'Mar', 'GMT').map((all) => all.slice(0, 26));
  const property = fc.property(text, fc.constantFrom('', '2024-03-01', '1/2/2024 '), (rest, start) => {
    const time = parseTime(start + rest, { timeZone: 'Europe/Lisbon' });
    return time instanceof Undecodable || (Number.isInteger(time) && Math.abs(time) <= 8.64e15);
  });
  fc.assert(property, { ...runs, numRuns: runs.numRuns * 10 });
});

test('any instant reads back from its ISO spellings', () => {
  const instant = fc.date({ min: new Date('0100-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const property = fc.property(instant, (date) => {
    const iso = date.toISOString();
    const spellings = [iso, iso.slice(0, -1), iso.replace('Z', '987+00:00'), iso.replace('Z', ' UTC')];
    return spellings.every((text) => parseTime(text, {}) === date.getTime());
  });
  fc.assert(property, runs);
});
