import fs, { appendFileSync, existsSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { destinationOf } from '../../../src/connectors/locations.ts';
import type { Mark } from '../../../src/connectors/log.ts';
import { scratch } from '../../support/scratch.ts';
import { record, stored } from '../archive/driver.ts';

const open = async (path: string, mark?: Mark, durable = true) =>
  (await destinationOf(path, { settings: {} })).open({ mark, durable });
const rows = (values: unknown[]) => values.map((value, offset) => record(0, offset, value));

/** A run that writes the values and is stopped. */
async function session(path: string, values: unknown[], mark?: Mark) {
  const writer = await open(path, mark);
  try {
    await writer.write(rows(values));
    const next = stored(await writer.prepare(true));
    await writer.publish();
    return next;
  } finally {
    await writer.close();
  }
}

describe.each(['ndjson', 'csv', 'json', 'ndjson.gz', 'parquet', 'avro'])('an output in %s', (extension) => {
  it('that was replaced between runs is refused, and left as it is', async () => {
    const path = join(scratch(), `out.${extension}`);
    const mark = await session(path, [{ n: 1 }]);
    for (const more of [0, 5000]) {
      const other = 'x'.repeat(readFileSync(path).length + more);
      writeFileSync(path, other);
      await expect(open(path, mark)).rejects.toThrow(/has been replaced or edited since/);
      expect(readFileSync(path, 'utf8')).toBe(other);
    }
  });

  it('that was copied away and back goes on', async () => {
    const path = join(scratch(), `out.${extension}`);
    const mark = await session(path, [{ n: 1 }]);
    writeFileSync(`${path}.copy`, readFileSync(path));
    renameSync(`${path}.copy`, path);
    await expect(session(path, [{ n: 2 }], mark)).resolves.toMatchObject({ ended: true });
  });
});

describe.each([true, false])('in mid-run, durable: %s', (durable) => {
  it.each([
    ['deleted', (path: string) => rmSync(path), /was deleted or moved while this run/],
    ['emptied', (path: string) => writeFileSync(path, ''), /was changed by another program/],
    ['appended to', (path: string) => appendFileSync(path, 'x'), /was changed by another program/],
  ])('an output that is %s fails the run, with more rows or without', async (_, change, message) => {
    for (const [name, changed] of [['out.csv'], ['out.parquet', '.out.parquet.spool']]) {
      for (const more of [[], [{ n: 2 }]]) {
        const folder = scratch();
        const writer = await open(join(folder, name), undefined, durable);
        await writer.write(rows([{ n: 1 }]));
        await writer.prepare(false);
        change(join(folder, changed ?? name));
        await expect(Promise.resolve(writer.write(rows(more))).then(() => writer.prepare(true))).rejects.toThrow(
          message,
        );
        await writer.close();
      }
    }
  });
});

it.skipIf(process.platform === 'darwin').each(['out.csv', 'out.parquet', 'archive/'])(
  'a second run on %s is refused before it touches anything, under any name',
  async (name) => {
    const [folder, link] = [scratch(), join(scratch(), 'link')];
    symlinkSync(folder, link);
    const first = await open(join(folder, name));
    await first.write(rows([{ n: 1 }]));
    await first.prepare(false);
    await expect(open(join(link, name))).rejects.toThrow(/Another run is writing/);
    const mark = stored(await first.prepare(true));
    await first.publish();
    await first.close();
    await (await open(join(link, name), mark)).close();
  },
);

it('a Parquet file with a column of mixed types is the same after a resume', async () => {
  const values = [new Date(5), 'text', 7n, Number.NaN, Uint8Array.of(1), { a: 1 }, { b: 2 }, 1.5].map((mixed) => ({
    mixed,
  }));
  for (const some of [values, values.slice(5), [{ mixed: new Date(5) }, { mixed: 1 }, { mixed: 2 }]]) {
    const whole = join(scratch(), 'out.parquet');
    await session(whole, some);
    for (let cut = 1; cut < some.length; cut++) {
      const resumed = join(scratch(), 'out.parquet');
      await session(resumed, some.slice(cut), await session(resumed, some.slice(0, cut)));
      expect(readFileSync(resumed).equals(readFileSync(whole))).toBe(true);
    }
  }
});

it.each(['out.csv', 'out.parquet'])('each new folder above %s is synced', async (name) => {
  const synced = new Set<number>();
  const spy = vi.spyOn(fs, 'fsyncSync').mockImplementation((file) => void synced.add(fs.fstatSync(file).ino));
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  const root = scratch();
  await session(join(root, 'a/b', name), [{ n: 1 }]);
  expect(existsSync(join(root, 'a/b', name))).toBe(true);
  expect(synced).toEqual(new Set(['', 'a', 'a/b'].map((folder) => fs.statSync(join(root, folder)).ino)));
});
