import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openFileLog, sourceLog } from '../../../src/connectors/files/index.ts';
import { drain, memoryLog, readOptions, readPath } from '../../support/files.ts';
import { scratch } from '../../support/scratch.ts';

function folderWith(files: Record<string, string | Buffer>) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const FILES = {
  'b.csv.gz': gzipSync('n\n3\n4\n'),
  'a.ndjson': '{"n":1}\n{"n":2}\n',
  'c/d.json': '[{"n":5}]',
  'c/e.csv': '',
};
const numbers = (values: any[]) => values.map((value) => value.n);
const open = (where: string) => openFileLog(where, { settings: {} });

test('a folder is one partition of all its files in name order, without the hidden ones', async () => {
  const folder = folderWith({ ...FILES, _SUCCESS: 'x', '.a.crc': 'x', '_tmp/f.csv': 'n\n9\n' });
  const { values, offsets } = await drain(await open(folder));
  expect([numbers(values), offsets]).toEqual([
    [1, 2, 3, 4, 5],
    [0, 1, 2, 3, 4],
  ]);
  expect(numbers(await readPath(join(folder, '**/*.{json,gz}')))).toEqual([3, 4, 5]);
});

test('a file whose name looks like a glob is that file', async () => {
  expect(await readPath(join(folderWith({ 'a[1].csv': 'n\n1\n', 'a1.csv': 'n\n2\n' }), 'a[1].csv'))).toEqual([
    { n: 1 },
  ]);
});

test('nothing to read is an error', async () => {
  await expect(open(join(scratch(), 'a.csv'))).rejects.toThrow(/There is no file or folder/);
  await expect(open(join(scratch(), '*.csv'))).rejects.toThrow(/No file matches/);
  await expect(open(scratch())).rejects.toThrow(/holds no files/);
});

describe('resuming', () => {
  const started = async () => {
    const folder = folderWith(FILES);
    const { marks } = await drain(await open(folder), 1);
    const rest = async (index: number, ended = false) =>
      numbers((await drain(await open(folder), 9, { mark: marks.at(index)?.mark ?? null, ended })).values);
    return { folder, marks, rest };
  };

  test('goes on from every mark, across files', async () => {
    const { marks, rest } = await started();
    for (const [index, { after }] of marks.entries()) expect(await rest(index)).toEqual([1, 2, 3, 4, 5].slice(after));
  });

  test('takes what was added to a file that had not ended', async () => {
    const { folder, rest } = await started();
    appendFileSync(join(folder, 'a.ndjson'), '{"n":2.5}\n');
    expect(await rest(0)).toEqual([2, 2.5, 3, 4, 5]);
  });

  test('does not mind a file that was saved again unchanged', async () => {
    const { folder, rest } = await started();
    writeFileSync(join(folder, 'a.ndjson'), FILES['a.ndjson']);
    expect(await rest(-1, true)).toEqual([]);
  });

  test.each<[string, (folder: string) => void]>([
    ['appended to', (folder) => appendFileSync(join(folder, 'a.ndjson'), '{"n":0}\n')],
    ['edited', (folder) => writeFileSync(join(folder, 'a.ndjson'), FILES['a.ndjson'].replace('2', '77'))],
    ['removed', (folder) => rmSync(join(folder, 'c/d.json'))],
    ['added', (folder) => writeFileSync(join(folder, 'z.csv'), 'n\n6\n')],
  ])('refuses after the end if a file was %s', async (_, change) => {
    const { folder, rest } = await started();
    change(folder);
    await expect(rest(-1, true)).rejects.toThrow(/has changed since .* read it to its end/);
  });

  test('refuses if what it has read of a file was edited', async () => {
    const { folder, rest } = await started();
    writeFileSync(join(folder, 'a.ndjson'), FILES['a.ndjson'].replace('1', '7'));
    await expect(rest(0)).rejects.toThrow(/has changed since/);
  });

  test('reads a position of version 2, with its order and its guesses', async () => {
    const mark = JSON.parse(readFileSync(new URL('../../fixtures/file-position-v2.json', import.meta.url), 'utf8'));
    const folder = folderWith({ 'day2.csv': 'k;v\n007;0,5\n', 'day10.csv': 'k;v\n7;1,250\n' });
    expect((await drain(await open(folder), 9, { mark, ended: false })).values).toEqual([{ k: '7', v: 1.25 }]);
  });

  test('reads a position of version 1', async () => {
    const { position } = JSON.parse(
      readFileSync(new URL('../../fixtures/file-marks-v1.json', import.meta.url), 'utf8'),
    );
    const log = memoryLog('a.ndjson', '1\n2\n3\n');
    expect((await drain(log, 9, { mark: position, ended: false })).values).toEqual([2, 3]);
    await expect(drain(log, 9, { mark: { ...position, version: 3 }, ended: false })).rejects.toThrow(/this version/);
  });
});

test.each([
  ['ndjson', '{"n":1}\n{"n"', ':2}\n'],
  ['csv', 'n,m\n1,a\n2', ',b\n'],
])('a slow pipe of %s gives each record without waiting for the next', async (format, first, second) => {
  const pipe = new PassThrough();
  const log = sourceLog('pipe', [{ name: 'pipe', live: true, open: () => pipe }], readOptions({ format }));
  const reader = log.open(0);
  pipe.write(first);
  expect(numbers((await reader.read(9))?.values ?? [])).toEqual([1]);
  const waiting = reader.read(9);
  await expect.poll(() => reader.caughtUp(), { timeout: 30_000 }).toBe(true);
  pipe.write(second);
  expect(numbers((await waiting)?.values ?? [])).toEqual([2]);
  expect(log.resumable).toBe(false);

  const open = reader.read(9);
  await reader.close();
  expect(await open).toBeUndefined();
});

test('an input with keys reads {key, value, headers} rows', async () => {
  const text = '{"key":"a","value":{"n":1},"headers":{"h":"x"}}\n{"key":"b","value":null}\n{"n":3}\n';
  const slice = await memoryLog('a.ndjson', text, { key: z.string() }).open(0).read(9);
  expect(slice).toMatchObject({
    keys: ['a', 'b', null],
    values: [{ n: 1 }, null, { reason: expect.stringMatching(/should be \{key, value\}/) }],
    headers: [{ h: 'x' }, undefined, undefined],
  });
});

test.each([
  ['Delta', 'sales/_delta_log/0.json', ['', 'sales', 'sales/day=1', 'sales/*/*.csv']],
  ['Hudi', 'sales/.hoodie/hoodie.properties', ['sales']],
  ['Iceberg', 'sales/metadata/v1.metadata.json', ['sales']],
])('a %s table is refused by name', async (name, log, places) => {
  const folder = folderWith({ [log]: '{}', 'sales/day=1/a.csv': 'n\n1\n' });
  for (const place of places) await expect(open(join(folder, place))).rejects.toThrow(`${name} table`);
  expect(await readPath(join(folder, 'sales/day=1/a.csv'))).toEqual([{ n: 1 }]);
});

test.each(['sales/data', 'sales/data/day=1', 'sales/**/*.csv'])('so is an Iceberg table as %s', async (place) => {
  const folder = folderWith({ 'sales/metadata/v1.metadata.json': '{}', 'sales/data/day=1/a.csv': 'n\n1\n' });
  await expect(open(join(folder, place))).rejects.toThrow('Iceberg table');
});
