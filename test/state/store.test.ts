import { describe, expect, it } from 'vitest';
import { below, seeded } from '../../src/base/random.ts';
import { type Backend, MemoryBackend } from '../../src/state/backend.ts';
import { Fifo } from '../../src/state/fifo.ts';
import { openLevel } from '../../src/state/level-backend.ts';
import { ScratchBackend } from '../../src/state/scratch-backend.ts';
import { SortedQueue } from '../../src/state/sorted-queue.ts';
import { Store } from '../../src/state/store.ts';
import { scratch } from '../support/scratch.ts';

async function commit(store: Store) {
  await store.backend.write(store.changes());
  store.committed();
}

describe.each<[string, () => Backend | Promise<Backend>]>([
  ['memory', () => new MemoryBackend()],
  ['LevelDB', () => openLevel(scratch(), { sync: false })],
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
      if (action < 35) expect(space.get(key)).toBe(model.get(key));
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
    const store = new Store(new MemoryBackend(), { cacheBytes: 2_000_000 });
    const add = open(store);
    let count = 0;
    while (!store.crowded) add(count++);
    expect(count).toBeGreaterThan(300);
    expect(count).toBeLessThan(500);
  });

  it('is weighed again as it grows in place', () => {
    const store = new Store(new MemoryBackend(), { cacheBytes: 2_000_000 });
    const [space, list] = [store.keyspace('step', 'state'), [] as string[]];
    for (; !store.crowded; space.set('key', list)) list.push(text(list.length));
    expect(list.length).toBeGreaterThan(300);
    expect(list.length).toBeLessThan(1000);
  });
});
