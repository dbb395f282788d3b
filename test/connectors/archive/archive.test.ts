import { cpSync, mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { below, seeded } from '../../../src/base/random.ts';
import { archiveDestination } from '../../../src/connectors/archive/destination.ts';
import { destinationOf, openLog } from '../../../src/connectors/locations.ts';
import type { Mark, OutputRecord } from '../../../src/connectors/log.ts';
import { FolderStore } from '../../../src/connectors/objects/folder.ts';
import type { LocationSettings } from '../../../src/connectors/settings.ts';
import { Undecodable } from '../../../src/formats/undecodable.ts';
import { z } from '../../../src/index.ts';
import { scratch } from '../../support/scratch.ts';
import { DAY, readAll, record, stored } from './driver.ts';

const keysIn = async (folder: string) => (await new FolderStore(folder).list()).map(({ key }) => key);
const shownIn = async (folder: string) => (await keysIn(folder)).filter((key) => !key.startsWith('.'));
const read = async (where: string, options = {}) => readAll(await openLog(where, { settings: {} }), options);
const range = (length: number) => Array.from({ length }, (_, index) => index);

async function archive(where: string, records: OutputRecord[], settings: LocationSettings = {}) {
  const writer = await (await destinationOf(where, { settings })).open({ mark: undefined, durable: false });
  await writer.write(records);
  await writer.prepare(true);
  await writer.publish();
  await writer.close();
}

describe('writing an archive', () => {
  it('sorts records into folders by their time and fields, as rows that any tool can read', async () => {
    const root = scratch();
    await archive(`${root}/%Y-%m-%d/{site}/`, [
      record(0, 5, { site: 'north', n: 1 }),
      record(0, 6, { site: 'south', n: 2 }, { time: Date.UTC(2024, 2, 2) }),
      record(0, 7, { n: 3, utc: '2016-04-08T22:59:44.978076' }, { time: 0 }),
    ]);
    const keys = await keysIn(root);
    expect(keys).toEqual([
      '2016-04-08/unknown/p0_000000000007-000000000007_w0-2.v1.ndjson',
      '2024-03-01/north/p0_000000000005-000000000005_w0-0.v1.ndjson',
      '2024-03-02/south/p0_000000000006-000000000006_w0-1.v1.ndjson',
    ]);
    const row = '{"_partition":0,"_offset":5,"_time":1709251200000,"site":"north","n":1}\n';
    expect(readFileSync(join(root, keys[1]), 'utf8')).toBe(row);
  });

  it('lets no field lead out of its folder, or hide a file', async () => {
    const root = scratch();
    const sites = [
      '..',
      '.',
      '../../x',
      '/etc',
      'a\\b',
      '.staging',
      '_x',
      'a\0b',
      'é'.repeat(999),
      '%Y',
      '{site}',
      '',
      [1],
    ];
    const records = sites.map((site, offset) => record(0, offset, { site }));
    await archive(`${root}/in/{site}/`, records);
    for (const key of await keysIn(root)) expect(key).toMatch(/^in\/[^/._][^/]*\/p0_[^/]+$/);
    expect((await read(`${root}/in`)).map(({ value }) => value.site)).toEqual(sites);
  });

  it('rolls by size, and shows a file only after the commit that closed it', async () => {
    const root = scratch();
    const destination = await destinationOf(`${root}/`, { settings: { rollSize: '1KB' } });
    const writer = await destination.open({ mark: undefined, durable: true });
    await writer.write(range(50).map((n) => record(0, n, { n })));
    await writer.prepare(false);
    expect(await shownIn(root)).toEqual([]);
    await writer.publish();
    const sizes = (await shownIn(root)).map((key) => statSync(join(root, key)).size);
    expect(sizes).toHaveLength(3);
    for (const size of sizes) expect(size > 930 && size <= 1000).toBe(true);
    await writer.prepare(true);
    await writer.publish();
    expect(await read(root)).toHaveLength(50);
    expect(await keysIn(root)).toEqual(await shownIn(root));
  });

  it('asks for a commit when a file is old enough, across a restart too', async () => {
    const root = scratch();
    let now = 0;
    const destination = await archiveDestination(`${root}/`, { settings: { rollInterval: '1m' } }, () => now);
    const first = await destination.open({ mark: undefined, durable: true });
    await first.write([record(0, 0, { n: 0 })]);
    const mark = stored(await first.prepare(false));
    await first.close();
    now = 59_999;
    const second = await destination.open({ mark, durable: true });
    expect(second.due?.()).toBe(false);
    now = 60_000;
    expect(second.due?.()).toBe(true);
    await second.prepare(false);
    await second.publish();
    expect([second.due?.(), (await read(root)).length]).toEqual([false, 1]);
  });

  it('refuses to start again over its own files, but shares a folder with another pattern', async () => {
    const root = scratch();
    await archive(`${root}/%Y/scores/`, [record(0, 0, {})]);
    await archive(`${root}/%Y/alerts/`, [record(0, 0, {})]);
    await expect(archive(`${root}/%Y/scores/`, [])).rejects.toThrow(/already holds .*\n.*--state/);
  });

  it.each([
    ['a/%Q/', {}, /"%Q" has no meaning/],
    ['a/{site/', {}, /"\{" has no meaning/],
    ['a/%Y/../', {}, /"\.\." has no meaning/],
    ['a/', { rollSize: 'big' }, /--roll-size is "big"/],
    ['a/', { rollSize: '2GiB' }, /up to 1GiB/],
  ])('refuses %s with %j', async (where, settings, message) => {
    await expect(destinationOf(join(scratch(), 'x') + where, { settings })).rejects.toThrow(message);
  });
});

describe('recovering an archive', () => {
  it.each(range(2))('holds each record once, wherever a write or a deletion was cut off (seed %i)', async (seed) => {
    const [root, random] = [scratch(), seeded(seed)];
    const records = range(300).map((n) =>
      record(n % 2, n, { n, site: below(random, 2) }, { time: n < 150 ? DAY : 2 * DAY }),
    );
    let [now, crashes] = [0, 0];
    const mayCrash = () => {
      if (below(random, 12) === 0) throw new Error('crash');
    };
    for (const method of ['put', 'delete'] as const) {
      const real = FolderStore.prototype[method] as (...args: unknown[]) => Promise<never>;
      const spy = vi.spyOn(FolderStore.prototype, method).mockImplementation(async function (
        this: FolderStore,
        ...args
      ) {
        mayCrash();
        return real.apply(this, args).finally(mayCrash);
      });
      onTestFinished(() => spy.mockRestore());
    }

    const settings = { rollSize: 700, rollInterval: 6, rollGzip: seed === 0 };
    const destination = await archiveDestination(`${root}/%d/{site}/`, { settings }, () => now);
    let commit: { mark: Mark | undefined; next: number } = { mark: undefined, next: 0 };
    for (let done = false; !done; ) {
      try {
        const writer = await destination.open({ mark: commit.mark, durable: true });
        while (commit.next < records.length) {
          const next = commit.next + below(random, 15);
          now++;
          await writer.write(records.slice(commit.next, next));
          const mark = stored(await writer.prepare(next >= records.length));
          mayCrash();
          commit = { mark, next };
          await writer.publish();
        }
        done = true;
      } catch (error) {
        expect((error as Error).message).toBe('crash');
        crashes++;
        const visible = (await shownIn(root)).length > 0 ? await read(root) : [];
        expect(visible.filter(({ value }) => value.n >= commit.next)).toEqual([]);
      }
    }
    expect(crashes).toBeGreaterThan(10);
    const found = (await read(root)).sort((a, b) => a.offset - b.offset);
    expect(found.map(({ partition, offset, value }) => [partition, offset, value])).toEqual(
      records.map(({ partition, offset, value }) => [partition, offset, value]),
    );
  });

  it('takes no harm from a writer that has lost its lane, or from another lane', async () => {
    const root = scratch();
    const destination = await destinationOf(`${root}/`, { settings: {} });
    const open = (lane: number, mark?: Mark) => (destination.forLane as any)(lane).open({ mark, durable: true });
    const [zombie, neighbour] = [await open(0), await open(1)];
    await zombie.write([record(0, 0, { by: 'first' })]);
    await neighbour.write([record(0, 1, { by: 'neighbour' })]);
    const marks = [await zombie.prepare(false), await neighbour.prepare(false)];

    const heir = await open(0, marks[0]);
    await heir.write([record(0, 2, { by: 'heir' })]);
    marks[0] = await heir.prepare(false);
    await zombie.publish();
    await zombie.write([record(0, 2, { by: 'zombie' })]);
    await zombie.prepare(true);
    await heir.publish();

    for (const lane of [0, 1]) {
      const last = await open(lane, marks[lane]);
      await last.prepare(true);
      await last.publish();
    }
    expect((await read(root)).map(({ value }) => value.by)).toEqual(['first', 'neighbour', 'heir']);
    expect(await keysIn(root)).toHaveLength(2);
  });

  it('says so when committed records have been deleted from its staging folder', async () => {
    const root = scratch();
    const destination = await destinationOf(`${root}/`, { settings: {} });
    const writer = await destination.open({ mark: undefined, durable: true });
    await writer.write([record(0, 0, {})]);
    const mark = await writer.prepare(false);
    await writer.close();
    rmSync(join(root, '.staging'), { recursive: true });
    await expect(destination.open({ mark, durable: true })).rejects.toThrow(/held committed records, and is gone/);
  });

  it('goes on from an archive and a commit of version 1', async () => {
    const root = scratch();
    cpSync(fileURLToPath(new URL('../../fixtures/archive-v1', import.meta.url)), root, { recursive: true });
    const mark = JSON.parse(readFileSync(join(root, 'mark.json'), 'utf8'));
    const writer = await (await destinationOf(`${root}/archive/{site}/`, { settings: {} })).open({
      mark,
      durable: true,
    });
    await writer.prepare(true);
    await writer.publish();
    const found = await read(`${root}/archive`);
    expect(found.map(({ partition, offset, value }) => [partition, offset, value])).toEqual([
      [2, 10, { site: 'north', n: 0 }],
      [2, 11, { site: 'north', n: 1 }],
      [2, 12, { site: 'north', n: 2 }],
    ]);
  });
});

describe('reading an archive', () => {
  const shuffled = range(200).map((n) =>
    record(n % 3, (n * 77) % 200, { site: n % 4, n }, { time: DAY * (1 + (n % 2)) }),
  );
  const inOrder = shuffled.toSorted((a, b) => a.partition - b.partition || a.offset - b.offset);

  it.each([false, true])('gives the partitions back in order, from any mark (gzip: %s)', async (rollGzip) => {
    const pattern = `${scratch()}/%Y-%m-%d/{site}/`;
    await archive(pattern, shuffled, { rollSize: 600, rollGzip });
    expect(await read(pattern)).toEqual(inOrder);
    expect(await read(pattern, { limit: 7, reopen: true })).toEqual(inOrder);
  });

  it('reads a part by its folder or by a glob', async () => {
    const root = scratch();
    await archive(`${root}/%Y-%m-%d/{site}/`, shuffled);
    expect(await read(`${root}/1970-01-02`)).toEqual(inOrder.filter(({ time }) => time === DAY));
    expect(await read(`${root}/*/3/*`)).toEqual(inOrder.filter(({ value }: any) => value.site === 3));
  });

  it('keeps keys, headers, and values of any shape', async () => {
    const root = scratch();
    const values = [null, 'a\nb', 7, [1], {}, { _offset: 9, _value: 1 }, JSON.parse('{"__proto__":{"a":1}}')];
    const records = values.map((value, offset) =>
      record(0, offset, value, { key: ['k', offset], headers: { h: 'é' } }),
    );
    await archive(`${root}/`, records);
    const found = await readAll(await openLog(root, { settings: {}, key: z.unknown() }));
    expect(found).toEqual(records);
    expect(Object.keys(found[6].value)).toEqual(['__proto__']);
  });

  it('gives rows that share an offset the next free ones', async () => {
    const root = scratch();
    const records = [4, 4, 4, 5, 9].map((offset, n) => record(0, offset, { n }));
    await archive(`${root}/`, records, { rollSize: 130 });
    const found = await read(root, { limit: 1, reopen: true });
    expect(found.map(({ offset, value }) => `${offset}:${value.n}`)).toEqual(['4:0', '5:1', '6:2', '7:3', '9:4']);
  });

  it('refuses a cut file, a foreign file and a mark that files have appeared behind', async () => {
    const root = scratch();
    const records = range(3).map((n) => record(0, n, { n }));
    await archive(`${root}/`, records);
    const file = join(root, (await keysIn(root))[0]);
    const slice = await (await openLog(root, { settings: {} })).open(0).read(2);

    mkdirSync(join(root, 'more'));
    cpSync(file, join(root, 'more', (await keysIn(root))[0].replace('w0', 'w1')));
    const grown = await openLog(root, { settings: {} });
    expect(() => grown.open(0, { mark: slice?.mark as Mark, ended: false })).toThrow(/gained or lost files/);

    truncateSync(file, (statSync(file).size / 3) * 2);
    await expect(read(root)).rejects.toThrow(/is damaged: it ends after line 2/);
    writeFileSync(join(root, 'notes.csv'), 'a\n1\n');
    await expect(read(root)).rejects.toThrow(/notes\.csv, which is none/);
  });

  it('hands a damaged row on as a bad record, with its file and line', async () => {
    const root = scratch();
    const records = range(3).map((n) => record(0, n, { n }));
    await archive(`${root}/`, records);
    const file = join(root, (await keysIn(root))[0]);
    writeFileSync(file, readFileSync(file, 'utf8').replace('"n":1}', '"n":'));
    const slice = await (await openLog(root, { settings: {} })).open(0).read(10);
    expect(slice?.values).toEqual([{ n: 0 }, expect.any(Undecodable), { n: 2 }]);
    expect([slice?.locate(1), slice?.offsets]).toEqual([`${file}, line 2`, [0, 1, 2]]);
  });
});
