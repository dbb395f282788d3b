// What every file format must do. A new format is one more line in the table.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fileDestination, openFileLog } from '../../src/connectors/files/index.ts';
import type { Mark } from '../../src/connectors/log.ts';
import type { FormatSpec } from '../../src/dsl/format.ts';
import { FORMAT_NAMES } from '../../src/formats/file-formats.ts';
import { decode, drain, readOptions, readPath, recordsOf, writePath } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';

const WORDS = ['plain', 'Zoë 🌊', 'a,b;c', 'say "hi"', '=1+1', '__proto__', 'back\\slash'];
const word = (index: number) => WORDS[index % WORDS.length];
const row = (index: number) =>
  Object.fromEntries([
    ['id', index],
    ['note', index % 5 === 4 ? 'two\nlines' : word(index)],
    ['unit price', index % 4 === 3 ? null : index / 8 - 2],
    ['__proto__', index % 2 === 0],
    ['constructor', `c${index}`],
  ]);
const line = (index: number) => `${word(index)} ${index}`;
const codec = { decode: (bytes: Uint8Array) => Buffer.from(bytes).toString('utf8'), encode: Buffer.from };

const FORMATS: { name: string; file: string; make(index: number): unknown; format?: FormatSpec }[] = [
  { name: 'ndjson', file: 'a.ndjson', make: row },
  { name: 'json', file: 'a.json', make: row },
  { name: 'csv', file: 'a.csv', make: row },
  { name: 'tsv', file: 'a.TSV', make: row },
  { name: 'text', file: 'a.txt', make: line, format: { kind: 'text' } },
  { name: 'baskets', file: 'a.dat', make: (index) => [word(index), `item ${index}`], format: { kind: 'baskets' } },
  { name: 'avro', file: 'a.avro', make: row },
  { name: 'parquet', file: 'a.parquet', make: row },
  { name: 'codec', file: 'a.bin', make: line, format: { kind: 'codec', codec } as FormatSpec },
];

test('the table holds every format', () => {
  expect(FORMATS.map(({ name }) => name)).toEqual([...FORMAT_NAMES, 'codec']);
});

const cases = FORMATS.flatMap((each) => [each, { ...each, file: `${each.file}.gz` }]);

describe.each(cases)('$file', ({ file, make, format }) => {
  const some = (count: number, from = 0) => Array.from({ length: count }, (_, index) => make(from + index));
  const same = (actual: unknown[], expected: unknown[]) =>
    expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));

  test.each([0, 1, 2, 3000])('reads back %i records that it wrote, and leaves no other file', async (count) => {
    const folder = scratch();
    same(await readPath(await writePath(join(folder, file), some(count), format, 700), { format }), some(count));
    // With state, a spool stays beside a file that is written whole.
    expect(readdirSync(folder).filter((name) => name !== `.${file}.spool`)).toEqual([file]);
  });

  test('reads the same however the bytes arrive', async () => {
    const bytes = readFileSync(await writePath(join(scratch(), file), some(30), format, 7));
    for (const piece of [1, 3, 64]) same(await decode(file, bytes, { format }, piece), some(30));
  });

  test('goes on after any slice, with the same offsets', async () => {
    const log = await openFileLog(await writePath(join(scratch(), file), some(2500), format), readOptions({ format }));
    for (const { after, mark } of (await drain(log, 900)).marks) {
      const rest = await drain(log, 10_000, { mark, ended: false });
      same(rest.values, some(2500 - after, after));
      expect(rest.offsets[0]).toBe(after < 2500 ? after : undefined);
    }
  });

  test('names the file and the place of a record', async () => {
    const path = await writePath(join(scratch(), file), some(3), format);
    const { origins } = await drain(await openFileLog(path, readOptions({ format })), 2);
    expect(origins[2].place()).toMatch(new RegExp(`^${path}, (line|record|row) [34]`));
    expect(String(origins[2].bytes())).toContain('a,b;c');
  });

  test('holds each committed record once, wherever a run was cut off', async () => {
    const folder = scratch();
    const destination = fileDestination(join(folder, file), { format, settings: {} });
    let [mark, count]: [Mark | undefined, number] = [undefined, 0];
    for (const last of [false, true, true, false, true]) {
      for (const steps of ['write', 'prepare', 'commit', 'publish']) {
        const writer = await destination.open({ mark, durable: true });
        await writer.write(recordsOf(some(3, count)));
        const prepared = steps === 'write' ? undefined : await writer.prepare(last);
        if (steps === 'commit' || steps === 'publish')
          [mark, count] = [JSON.parse(JSON.stringify(prepared)), count + 3];
        if (steps === 'publish') await writer.publish();
      }
    }
    const finished = readFileSync(join(folder, file));
    const again = await destination.open({ mark, durable: true });
    expect(await again.prepare(true)).toEqual(mark);
    await again.publish();
    expect(readFileSync(join(folder, file))).toEqual(finished);
    same(await readPath(join(folder, file), { format }), some(count));
    // The spool of an Avro or Parquet output stays, for the next run to add to.
    expect(readdirSync(folder).filter((name) => name !== `.${file}.spool`)).toEqual([file]);
  });

  // Plain lines have no end that could be missed.
  if (!/\.(gz|json|avro|parquet)$/.test(file)) return;

  test('refuses a truncated file', async () => {
    const path = await writePath(join(scratch(), file), some(50), format);
    const bytes = readFileSync(path);
    for (const length of [1, 5, bytes.length >> 1, bytes.length - 9, bytes.length - 2]) {
      writeFileSync(path, bytes.subarray(0, length));
      await expect(readPath(path, { format })).rejects.toThrow(/truncated/);
    }
  });
});
