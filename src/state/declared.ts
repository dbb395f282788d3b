// The stores that a step declares. From a declaration alone the engine can open, list, copy and re-partition a store.
import { type Compare, Heap } from '../base/heap.ts';
import type { Key } from '../base/values.ts';
import { Cell } from './containers/cell.ts';
import { Fifo } from './containers/fifo.ts';
import { KeyedLists } from './containers/keyed-lists.ts';
import { KeyedLog, type Timed } from './containers/keyed-log.ts';
import { SortedQueue } from './containers/sorted-queue.ts';
import { compareTimers, TIMERS, type Timer } from './containers/timers.ts';
import { keyAt } from './keys.ts';
import { asItIs, type Keyspace, type Packing } from './keyspace.ts';
import type { Store } from './store.ts';

/**
 * Whose a store's contents are. `key`: each item belongs to a key, and lives in that key's lane. `lane`: they belong to
 * the lane itself, as its watermark does. `replicated`: every lane builds the same contents from a broadcast.
 */
export type Scope = 'key' | 'lane' | 'replicated';

export interface StoreSpec<Container = unknown, Item = unknown> {
  readonly name: string;
  readonly scope: Scope;
  /** Raise it when the layout changes. The step must go on reading the earlier ones. */
  readonly version: number;
  /** How its contents become plain data. */
  readonly codec: Packing<unknown>;
  /** Each item is one stored value, whose name starts with its key's `keyText`. So it can be moved as bytes. */
  readonly separate?: boolean;
  open(store: Store, step: string): Container;
  /** What some lanes have committed to it, in the order in which `put` takes it. */
  items(lanes: readonly Store[], step: string): Iterable<Item> | AsyncIterable<Item>;
  put(container: Container, item: Item): void;
  keyOf(item: Item): Key | undefined;
  /** For a lane's queue of records: the input partition that an item came from, or undefined if it may be dropped. */
  partitionOf?(item: Item): number | undefined;
  /** For the cell that holds a step's watermark: orders two lanes by how far they have come. */
  compareLanes?(a: Container, b: Container): number;
}

interface Options<Stored> {
  readonly scope?: Scope;
  readonly version?: number;
  readonly codec?: Packing<Stored>;
}

type QueueOptions<T> = Options<T[]> & Pick<StoreSpec<unknown, T>, 'keyOf' | 'partitionOf'>;

const basics = <S>(name: string, { scope = 'key', version = 1, codec = asItIs<S>() }: Options<S>) => ({
  name,
  scope,
  version,
  codec,
});

/** The items of sorted sequences, in one order. Of equal items, those of an earlier sequence come first. */
function* merged<T>(sequences: readonly Iterator<T, void>[], compare: Compare<T>): Generator<T, void> {
  const fronts = new Heap<{ item: T; from: number }>((a, b) => compare(a.item, b.item) || a.from - b.from);
  const advance = (from: number) => {
    const next = sequences[from].next();
    if (!next.done) fronts.push({ item: next.value, from });
  };
  for (const from of sequences.keys()) advance(from);
  for (let front = fronts.pop(); front; front = fronts.pop()) {
    yield front.item;
    advance(front.from);
  }
}

/** Values by name. Each name starts with the `keyText` of its key. */
export function valuesStore<V>(name: string, options: Options<V> = {}): StoreSpec<Keyspace<V>, readonly [string, V]> {
  const spec = basics(name, options);
  return {
    ...spec,
    separate: true,
    open: (store, step) => store.keyspace(step, name, spec.codec),
    async *items(lanes, step) {
      for (const lane of lanes) {
        for await (const [slot, data] of lane.entries(step, name)) yield [slot, spec.codec.unpack(data)];
      }
    },
    put: (values, [slot, value]) => values.insert(slot, value),
    keyOf: ([slot]) => keyAt(slot).key,
  };
}

/** One value. With `compare` it is the step's watermark. With the scope `key` it belongs to the records without a key. */
export function cellStore<V>(
  name: string,
  initial: V,
  options: Options<V> & { same?: (a: V, b: V) => boolean; compare?: Compare<V> } = {},
): StoreSpec<Cell<V>, V> {
  const { same, compare } = options;
  const open = (store: Store, step: string) => new Cell(store, step, name, initial, same);
  return {
    ...basics(name, { scope: 'lane', ...options }),
    open,
    items: ([first], step) => [open(first, step).value],
    put: (cell, value) => void Object.assign(cell, { value }),
    keyOf: () => undefined,
    compareLanes: compare && ((a, b) => compare(a.value, b.value)),
  };
}

/** A first-in, first-out queue. `compare` is the order that its items are in, by which those of two lanes are merged. */
export function fifoStore<T>(name: string, compare: Compare<T>, options: QueueOptions<T>): StoreSpec<Fifo<T>, T> {
  return queueStore(name, compare, options, (store, step) => new Fifo(store, step, name, options.codec));
}

/** A priority queue. */
export function sortedStore<T>(name: string, compare: Compare<T>, options: QueueOptions<T>) {
  const open = (store: Store, step: string) => new SortedQueue(store, step, name, compare, options.codec);
  return queueStore(name, compare, options, open);
}

function queueStore<T, Q extends Fifo<T> | SortedQueue<T>>(
  name: string,
  compare: Compare<T>,
  options: QueueOptions<T>,
  open: (store: Store, step: string) => Q,
): StoreSpec<Q, T> {
  const scan = (lane: Store, step: string) => open(lane, step).scan();
  return {
    ...options,
    ...basics(name, options),
    open,
    items: (lanes, step) =>
      merged(
        lanes.map((lane) => scan(lane, step)),
        compare,
      ),
    put: (queue, item) => queue.push(item),
  };
}

/** Timers by time, then key. None is ever taken back: a step checks against its state whether one still counts. */
export const timerStore = (name = 'timers', options: Partial<QueueOptions<Timer>> = {}) =>
  sortedStore<Timer>(name, compareTimers, { codec: TIMERS, keyOf: ({ key }) => key, ...options });

/** A first-in, first-out list for each key. */
export function listsStore<T>(name: string, options: Options<T> = {}): StoreSpec<KeyedLists<T>, readonly [string, T]> {
  const spec = basics(name, options);
  const open = (store: Store, step: string) => new KeyedLists(store, step, name, spec.codec);
  return {
    ...spec,
    open,
    async *items(lanes, step) {
      for (const lane of lanes) yield* open(lane, step).scan();
    },
    put: (lists, [slot, item]) => lists.push(slot, item),
    keyOf: ([slot]) => keyAt(slot).key,
  };
}

/** A first-in, first-out queue whose items are also found by key. `compare` is the order that they are in. */
export function logStore<T extends Timed>(
  name: string,
  compare: Compare<T>,
  codec: Packing<T>,
): StoreSpec<KeyedLog<T>, readonly [item: T, marked: boolean]> {
  const open = (store: Store, step: string) => new KeyedLog(store, step, name, codec);
  return {
    ...basics(name, { codec }),
    open,
    items: (lanes, step) =>
      merged(
        lanes.map((lane) => open(lane, step).scan()),
        ([a], [b]) => compare(a, b),
      ),
    put(log, [item, marked]) {
      const number = log.push(item);
      if (marked) log.mark(number);
    },
    keyOf: ([{ key }]) => key,
  };
}
