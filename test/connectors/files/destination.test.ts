import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, linkSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { checkNoOverwrite, fileDestination, safeSegment } from '../../../src/connectors/files/index.ts';
import type { Mark } from '../../../src/connectors/log.ts';
import { readPath, recordsOf, writePath } from '../../support/files.ts';
import { scratch } from '../../support/scratch.ts';

const open = (where: string, mark?: Mark) => fileDestination(where, { settings: {} }).open({ mark, durable: true });

/** One batch that is committed. Without `publish`, the run is cut off right after the commit. */
async function commit(where: string, mark: Mark | undefined, values: unknown[], { last = false, publish = true } = {}) {
  const writer = await open(where, mark);
  await writer.write(recordsOf(values, (value) => value.to));
  const next = await writer.prepare(last);
  if (publish) await writer.publish();
  return next;
}

test('without a mark, a file is replaced, and its folders are made', async () => {
  const path = join(scratch(), 'new/a.ndjson');
  await writePath(path, [1, 2]);
  expect(readFileSync(await writePath(path, [3]), 'utf8')).toBe('3\n');
});

test('an output that has lost committed rows is refused', async () => {
  const path = join(scratch(), 'a.ndjson');
  const mark = await commit(path, undefined, [1, 2]);
  writeFileSync(path, '1\n');
  await expect(open(path, mark)).rejects.toThrow(/missing, or shorter/);
  await expect(open(scratch())).rejects.toThrow(/it is a folder/);
});

test('Parquet is invisible until the last commit is published', async () => {
  const path = join(scratch(), 'a.parquet');
  const mark = await commit(path, await commit(path, undefined, [{ n: 1 }]), [{ n: 2 }], {
    last: true,
    publish: false,
  });
  expect(existsSync(path)).toBe(false);
  await open(path, mark);
  expect(await readPath(path)).toEqual([{ n: 1 }, { n: 2 }]);
});

test('a CSV file that gains a column survives a cut before or after the commit', async () => {
  const folder = scratch();
  const path = join(folder, 'a.csv');
  const first = await commit(path, undefined, [{ a: 1 }]);
  await commit(path, first, [{ b: 2 }], { publish: false });
  expect(readFileSync(path, 'utf8')).toBe('a\n1\n');
  const second = await commit(path, first, [{ b: 2 }], { publish: false });
  await commit(path, second, [{ c: 3 }], { last: true });
  expect([readFileSync(path, 'utf8'), readdirSync(folder)]).toEqual(['a,b,c\n1,,\n,2,\n,,3\n', ['a.csv']]);
});

test('goes on from a mark of version 1', async () => {
  const { output } = JSON.parse(readFileSync(new URL('../../fixtures/file-marks-v1.json', import.meta.url), 'utf8'));
  const folder = scratch();
  writeFileSync(join(folder, 'x.csv'), 'to,n\nx,1\nx,uncommitted');
  await commit(join(folder, '{route}.csv'), output, [{ n: 2, to: 'x' }]);
  expect(readFileSync(join(folder, 'x.csv'), 'utf8')).toBe('to,n\nx,1\nx,2\n');
});

describe('routes', () => {
  test('no text leads out of the folder, hides a file, or shares one', async () => {
    const folder = scratch();
    const routes = [
      'a',
      '..',
      '../up',
      '/abs',
      'a\\b',
      '',
      '%',
      '.a',
      '_a',
      '$&',
      'é',
      '\0',
      'x'.repeat(999),
      'x'.repeat(998),
    ];
    await commit(
      join(folder, 'out/{route}/rows.ndjson'),
      undefined,
      routes.map((to) => ({ to })),
      { last: true },
    );
    expect(readdirSync(folder)).toEqual(['out']);
    expect(readdirSync(join(folder, 'out'))).toHaveLength(routes.length);
    expect((await readPath(join(folder, 'out'))).map((row) => row.to).sort()).toEqual(routes.toSorted());
    expect(['eu-west.1', '../up'].map(safeSegment)).toEqual(['eu-west.1', '%2E.%2Fup']);
  });

  test('recovery removes a route that was never committed', async () => {
    const folder = scratch();
    const where = join(folder, '{route}.ndjson');
    const mark = await commit(where, undefined, [{ to: 'a' }]);
    await commit(where, mark, [{ to: 'a' }, { to: 'b' }], { publish: false });
    await commit(where, mark, [], { last: true });
    expect([readdirSync(folder), await readPath(folder)]).toEqual([['a.ndjson'], [{ to: 'a' }]]);
  });

  test('a record without a route is an error', async () => {
    await expect(commit(join(scratch(), '{route}.csv'), undefined, [{}])).rejects.toThrow(/gives no route/);
  });
});

test('standard output stops quietly when its reader has gone', async () => {
  const script = `
    import { fileDestination, outputClosed } from '${new URL('../../../dist/src/connectors/files/index.js', import.meta.url)}';
    const writer = await fileDestination('-', { settings: {} }).open({ durable: false });
    while (!outputClosed.aborted) await writer.write([{ value: 'row' }]);
    await writer.write([{ value: 'dropped' }]);
    await writer.prepare(true);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script]);
  const [errors, exit] = [text(child.stderr), once(child, 'close')];
  expect(String((await once(child.stdout, 'data'))[0])).toMatch(/^"row"\n/);
  child.stdout.destroy();
  expect([(await exit)[0], await errors]).toEqual([0, '']);
});

test('an output is never an input or another output, under any name', async () => {
  const folder = scratch();
  const at = (name: string) => join(folder, name);
  writeFileSync(at('in.csv'), 'a\n');
  symlinkSync(at('in.csv'), at('soft.txt'));
  linkSync(at('in.csv'), at('hard.txt'));
  for (const output of ['in.csv', 'soft.txt', 'hard.txt', '{route}.csv']) {
    await expect(checkNoOverwrite([at('in.csv')], [at(output)])).rejects.toThrow(/would overwrite the input/);
  }
  for (const input of [folder, at('*.csv'), at('**/*.{csv,tsv}')]) {
    await expect(checkNoOverwrite([input], [at('new.csv')])).rejects.toThrow(/would become part of the input/);
  }
  await expect(checkNoOverwrite([], [at('o.csv'), `${folder}/./o.csv`])).rejects.toThrow(/Two outputs/);
  const apart = [at('new.ndjson'), at('out/{route}.csv'), '-', '/dev/null', '/dev/null'];
  await expect(checkNoOverwrite([at('*.csv'), '-'], apart)).resolves.toBeUndefined();
});
