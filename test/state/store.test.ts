import { describe, expect, it, vi } from 'vitest';
import { below, seeded } from '../../src/base/random.ts';
import { type Backend, type Change, MemoryBackend } from '../../src/state/backend.ts';
import { openLevel } from '../../src/state/backends/level-backend.ts';
import { ScratchBackend } from '../../src/state/backends/scratch-backend.ts';
import { openSegments } from '../../src/state/backends/segment-backend.ts';
import { ChangeList } from '../../src/state/change-list.ts';
import { Fifo } from '../../src/state/containers/fifo.ts';
import { KeyedLog } from '../../src/state/containers/keyed-log.ts';
import { SortedQueue } from '../../src/state/containers/sorted-queue.ts';
import { type Hashed, hashOf, KeyTable } from '../../src/state/key-table.ts';
import { Store } from '../../src/state/store.ts';
import { scratch } from '../support/scratch.ts';

async function commit(store: Store) {
  const changes = store.changes();
  for (const [key, , replaces] of changes) {
    if (replaces !== undefined) expect(store.backend.get(key)?.length).toBe(replaces);
  }
  await store.backend.write(changes);
  store.committed();
}

it('finds what a Map finds while its table of keys grows and shrinks', () => {
  const [table, model, random] = [new KeyTable<Hashed>(), new Map<string, Hashed>(), seeded(2)];
  for (let turn = 0; turn < 60_000; turn++) {
    const key = `k${below(random, 6000)}`;
    // Some keys share a hash.
    const hash = key.endsWith('00') ? 4095 : hashOf(key);
    const known = model.get(key);
    if (table.get(key, hash) !== known) expect.fail(`${key} in turn ${turn}`);
    if (known && (turn > 20_000 || turn % 4 === 0)) {
      table.remove(known);
      model.delete(key);
    } else if (!known && turn < 20_000) table.add(model.set(key, { key, hash }).get(key) as Hashed);
  }
  expect([table.size, model.size < 100]).toEqual([model.size, true]);
});

it('gives back the changes that were put in a list, also after it was cleared', () => {
  const list = new ChangeList();
  for (const stem of ['a', 'b']) {
    const sizes = [3, undefined, 0, 512, 513, ...Array(40).fill(300), 9000, 1];
    const changes = sizes.map(
      (size, at): Change => [stem + at, size === undefined ? size : Buffer.alloc(size, stem + at), sizes[at - 1]],
    );
    list.clear();
    for (const change of changes) list.push(change);
    expect(Array.from(list, ([key, bytes, replaces]) => [key, bytes && Buffer.from(bytes), replaces])).toEqual(changes);
  }
});

describe.each<[string, () => Backend | Promise<Backend>]>([
  ['memory', () => new MemoryBackend()],
  ['LevelDB', () => openLevel(scratch(), { sync: false })],
  ['segments', () => openSegments(scratch())],
  ['throw-away state', () => new ScratchBackend()],
])('a store in %s', (_, open) => {
  it('equals a Map through changes, commits, evictions and crashes', async () => {
    const [backend, random] = [await open(), seeded(1)];
    let store = new Store(backend, { cacheBytes: 2000 });
    let [model, committed] = [new Map<string, number>(), new Map<string, number>()];
    for (let turn = 0; turn < 5000; turn++) {
      const [space, key, action] = [
        store.keyspace<number>('step', 'state'),
        `k${below(random, 40)}`,
        below(random, 100),
      ];
      if (action < 20) expect(space.get(key)).toBe(model.get(key));
      else if (action < 35) expect(space.read(key)).toBe(model.get(key));
      else if (action < 70) [space, model].forEach((each) => void each.set(key, turn));
      else if (action < 92) [space, model].forEach((each) => void each.delete(key));
      else if (action < 98) committed = await commit(store).then(() => new Map(model));
      else [store, model] = [new Store(backend, { cacheBytes: 2000 }), new Map(committed)];
    }
    const entries = [];
    for await (const entry of store.entries('step', 'state')) entries.push(entry);
    expect(entries).toEqual([...committed].sort(([a], [b]) => (a < b ? -1 : 1)));
    await backend.close();
  });

  it('holds more than its cache does', async () => {
    const store = new Store(await open(), { cacheBytes: 10_000 });
    const space = store.keyspace<number>('step', 'state');
    for (let key = 0; key < 25_000; key++) space.set(String(key), key);
    await commit(store);
    expect(space.weight).toBeLessThanOrEqual(10_000);
    expect([0, 12_345, 24_999].map((key) => space.get(String(key)))).toEqual([0, 12_345, 24_999]);
    await store.backend.close();
  });
});

describe.each([
  ['a sorted queue', (store: Store) => new SortedQueue<number>(store, 'step', 'queue', (a, b) => a - b), true],
  ['a first-in, first-out queue', (store: Store) => new Fifo<number>(store, 'step', 'queue'), false],
])('%s', (_, create, sorts) => {
  it.each([1, 2, 3])(
    'equals an array through commits and crashes, and leaves nothing behind (seed %i)',
    async (seed) => {
      const [backend, random] = [new MemoryBackend(), seeded(seed)];
      let store = new Store(backend);
      let [queue, model, committed] = [create(store), [] as number[], [] as number[]];
      for (let turn = 0; turn < 600; turn++) {
        for (let count = below(random, turn % 50 ? 8 : 600); count > 0; count--) {
          model.push(seed === 1 ? turn + below(random, 3) : below(random, 1e6));
          queue.push(model.at(-1) as number);
        }
        if (sorts) model.sort((a, b) => a - b);
        for (let count = below(random, 9); count > 0; count--) expect(queue.shift()).toBe(model.shift());
        if (turn % 40 === 0) expect([...queue.scan()]).toEqual(model);
        if (below(random, 10) < 7) committed = await commit(store).then(() => [...model]);
        if (below(random, 30) > 0) continue;
        store = new Store(backend);
        [queue, model] = [create(store), [...committed]];
      }
      expect(model.map(() => queue.shift())).toEqual(model);
      await commit(store);
      expect(backend.entries.size).toBe(0);
    },
  );
});

it('evicts what is not in use', async () => {
  const backend = new MemoryBackend();
  const store = new Store(backend, { cacheBytes: 20_000 });
  const space = store.keyspace<number>('step', 'state');
  space.set('hot', 1);
  const reads = vi.spyOn(backend, 'get');
  for (let key = 0; key < 1000; key++) {
    space.insert(String(key), key);
    expect(space.get('hot')).toBe(1);
    if (key % 10 === 0) await commit(store);
  }
  expect(reads).not.toHaveBeenCalled();
  expect(space.get('0')).toBe(0);
  expect(reads).toHaveBeenCalledOnce();
});

it.each([1, 2])(
  'a keyed log equals an array through commits and crashes, and leaves nothing behind (seed %i)',
  async (seed) => {
    const [backend, random] = [new MemoryBackend(), seeded(seed)];
    const packing = { pack: (item) => [item], unpack: ([item]: any) => item };
    const open = () => {
      const store = new Store(backend, { cacheBytes: 5000 });
      return { store, log: new KeyedLog<any>(store, 'step', 'log', packing) };
    };
    let [{ store, log }, model, committed] = [open(), [] as [any, boolean][], [] as [any, boolean][]];
    const keys = [undefined, 1, '1', [1], 'é\n', ...Array.from({ length: 30 }, (_, key) => `k${key}`)];
    for (let time = 0; time < 400; time++) {
      for (let count = below(random, time % 40 ? 6 : 300); count > 0; count--) {
        const value = [',\n"', new Date(count), 'x'.repeat(below(random, 3000))][below(random, 3)];
        model.push([{ time, key: keys[below(random, keys.length)], value }, false]);
        log.push(model[model.length - 1][0]);
      }
      const [key, found] = [keys[below(random, keys.length)], [] as unknown[]];
      log.each(key, (item, number) => {
        found.push([item, log.isMarked(number)]);
        log.mark(number);
      });
      expect(found).toEqual(model.filter(([item]) => item.key === key));
      model = model.map(([item, marked]) => [item, marked || item.key === key]);
      for (let count = Math.min(below(random, 14), model.length); count > 0; count--) {
        expect(log.firstTime).toBe(model.shift()?.[0].time);
        log.shift();
      }
      if (time % 50 === 0) expect([...log.scan()]).toEqual(model);
      if (below(random, 10) < 6) committed = await commit(store).then(() => [...model]);
      if (below(random, 25) === 0) [{ store, log }, model] = [open(), [...committed]];
    }
    for (const _ of model) log.shift();
    await commit(store);
    expect(backend.entries.size).toBe(0);
  },
);

it('says how long a value is that it replaces, if it has read or written that', async () => {
  const backend = new MemoryBackend();
  await backend.write(['got', 'read', 'unseen'].map((key) => [`step\0state\0${key}`, Buffer.from(`"${key}"`)]));
  const store = new Store(backend);
  const space = store.keyspace<string>('step', 'state');
  space.set('got', `${space.get('got')} more`);
  space.read('read');
  space.delete('read');
  space.set('unseen', '');
  const first = store.changes();
  await backend.write(first);
  store.committed();
  space.set('got', '');
  expect([...first, ...store.changes()].map(([, , replaces]) => replaces)).toEqual([5, 6, undefined, 10]);
});

it('writes nothing for what came and went between two commits', () => {
  const store = new Store(new MemoryBackend());
  const [space, queue] = [store.keyspace('step', 'state'), new Fifo(store, 'step', 'queue')];
  space.insert('key', 1);
  queue.push(1);
  space.delete('key');
  queue.shift();
  expect(store.changes()).toEqual([]);
});

describe('what is not written yet', () => {
  const text = (index: number) => `${index}`.padEnd(10_000);
  const inSpace = (change: (held: any, index: number) => void) => (store: Store) => (index: number) => {
    const [space, held] = [store.keyspace('step', 'state'), {}];
    space.set(String(index), held);
    change(held, index);
  };
  const inQueue = (queue: { push(item: unknown): void }) => (index: number) => queue.push({ value: text(index) });

  it.each<[string, (store: Store) => (index: number) => void]>([
    ['values that are filled after they were set', inSpace((held, index) => (held.text = text(index)))],
    ['typed arrays in a Map', inSpace((held) => (held.map = new Map([[1, new Float64Array(1250)]])))],
    ['items of a first-in, first-out queue', (store) => inQueue(new Fifo(store, 'step', 'queue'))],
    ['items of a sorted queue', (store) => inQueue(new SortedQueue(store, 'step', 'queue', () => 0))],
  ])('is weighed by its size: %s', (_, open) => {
    const store = new Store(new MemoryBackend(), { cacheBytes: 6_000_000 });
    const add = open(store);
    let count = 0;
    while (!store.crowded) add(count++);
    expect(count).toBeGreaterThan(220);
    expect(count).toBeLessThan(380);
  });

  it('has the same room in each commit, however full the cache is', async () => {
    const store = new Store(new MemoryBackend(), { cacheBytes: 6_000_000 });
    const add = inSpace((held, index) => (held.text = text(index)))(store);
    for (let round = 0, count = 0; round < 5; round++) {
      const before = count;
      while (!store.crowded) add(count++);
      expect(count - before).toBeGreaterThan(220);
      expect(count - before).toBeLessThan(380);
      await commit(store);
    }
  });

  it('is weighed again as it grows in place', () => {
    const store = new Store(new MemoryBackend(), { cacheBytes: 6_000_000 });
    const [space, list] = [store.keyspace('step', 'state'), [] as string[]];
    for (; !store.crowded; space.set('key', list)) list.push(text(list.length));
    expect(list.length).toBeGreaterThan(220);
    expect(list.length).toBeLessThan(1000);
  });
});
