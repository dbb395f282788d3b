import { Deque } from '../../base/deque.ts';
import { type Compare, Heap } from '../../base/heap.ts';
import { asItIs, type Packing } from '../keyspace.ts';
import type { Buffered, Store } from '../store.ts';
import { MeanWeight } from '../weight.ts';
import { ChunkStore, emptyExtent, type Sequence } from './chunks.ts';

/** This many runs of about one size are merged, unless that would make a commit larger than `MOST_MERGED` items. */
const MERGE_WIDTH = 16;
const MOST_MERGED = 32_768;

/**
 * A priority queue in a store, for more items than memory holds. New items wait in memory. A commit writes those that
 * are still there as one sorted run, and the front of the queue is the least of memory and the runs' fronts.
 * Items that compare equal come out in any order.
 */
export class SortedQueue<T> implements Buffered {
  readonly #compare: Compare<T>;
  readonly #chunkStore: ChunkStore<T>;
  /** Never holds an empty run. */
  readonly #runs: Heap<Sequence<T>>;
  /** New items that came in order, which most do, and the others. */
  readonly #ascending = new Deque<T>();
  readonly #others: Heap<T>;
  /** The newest run and its last item: the next commit's items extend it if they follow on. */
  #newest: { run: Sequence<T>; last: T } | undefined;
  #nextId: number;
  readonly #itemWeight = new MeanWeight();

  constructor(store: Store, step: string, name: string, compare: Compare<T>, packing: Packing<T[]> = asItIs()) {
    this.#compare = compare;
    this.#others = new Heap(compare);
    this.#runs = new Heap((a, b) => compare(a.peek() as T, b.peek() as T));
    this.#chunkStore = new ChunkStore(store, step, name, packing);
    for (const run of this.#chunkStore.loaded) this.#runs.push(run);
    this.#nextId = this.#chunkStore.loaded.reduce((most, run) => Math.max(most, run.extent.id + 1), 0);
    store.register(this);
  }

  get buffered(): number {
    return this.#ascending.size + this.#others.items.length;
  }

  get weight(): number {
    return this.buffered * this.#itemWeight.value;
  }

  push(item: T): void {
    this.#itemWeight.note(item, this.buffered);
    const last = this.#ascending.last();
    if (last === undefined || this.#compare(last, item) <= 0) this.#ascending.push(item);
    else this.#others.push(item);
  }

  #least(a: T | undefined, b: T | undefined): T | undefined {
    return a === undefined || (b !== undefined && this.#compare(b, a) < 0) ? b : a;
  }

  peek(): T | undefined {
    return this.#least(this.#least(this.#runs.peek()?.peek(), this.#ascending.peek()), this.#others.peek());
  }

  shift(): T | undefined {
    const item = this.peek();
    if (item === this.#ascending.peek()) return this.#ascending.shift();
    if (item === this.#others.peek()) return this.#others.pop();
    const run = this.#runs.peek() as Sequence<T>;
    run.shift();
    if (run.extent.size === 0) this.#runs.pop();
    else this.#runs.settle();
    return item;
  }

  #takeFresh(): T[] {
    const items = this.#ascending.takeAll();
    if (this.#others.items.length === 0) return items;
    return items.concat(this.#others.items.splice(0)).sort(this.#compare);
  }

  /** Every item in order, without taking it. Neither the items nor the queue may change meanwhile. */
  *scan(): Generator<T, void> {
    if (this.#others.items.length > 0) for (const item of this.#takeFresh()) this.#ascending.push(item);
    const fronts = new Heap<{ item: T; rest: Iterator<T, void> }>((a, b) => this.#compare(a.item, b.item));
    for (const source of [this.#ascending, ...this.#runs.items]) {
      const rest = source.scan();
      const first = rest.next();
      if (!first.done) fronts.push({ item: first.value, rest });
    }
    for (let front = fronts.peek(); front; front = fronts.peek()) {
      yield front.item;
      const next = front.rest.next();
      if (next.done) fronts.pop();
      else {
        front.item = next.value;
        fronts.settle();
      }
    }
  }

  save(): void {
    const items = this.#takeFresh();
    if (items.length > 0) {
      const newest = this.#newest;
      if (newest && newest.run.extent.size > 0 && this.#compare(newest.last, items[0]) <= 0) {
        this.#extend(newest.run, items);
      } else this.#addRun(this.#withSmallRuns(items));
    }
    this.#chunkStore.save(this.#runs.items);
  }

  #extend(run: Sequence<T>, items: readonly T[]): void {
    run.append(items);
    // A copy, since whoever takes the item itself may change its place in the order.
    this.#newest = { run, last: shallowCopy(items[items.length - 1]) };
  }

  #addRun(items: readonly T[]): void {
    const run = this.#chunkStore.sequence(emptyExtent(this.#nextId++));
    this.#extend(run, items);
    this.#runs.push(run);
  }

  /** Takes in the runs that are no larger than the result so far, where enough of them have gathered. */
  #withSmallRuns(fresh: T[]): T[] {
    const bySize = this.#runs.items.toSorted((a, b) => a.extent.size - b.extent.size);
    const limit = 4 * Math.max(fresh.length, bySize[0]?.extent.size ?? 0);
    const small = bySize.length >= 8 * MERGE_WIDTH ? bySize : bySize.filter((run) => run.extent.size <= limit);
    const merged = small.slice(0, MERGE_WIDTH);
    const total = merged.reduce((sum, run) => sum + run.extent.size, fresh.length);
    if (merged.length < MERGE_WIDTH || total > MOST_MERGED) return fresh;

    for (const run of merged) while (run.extent.size > 0) fresh.push(run.shift() as T);
    this.#runs.items = [];
    for (const run of bySize) if (run.extent.size > 0) this.#runs.push(run);
    return fresh.sort(this.#compare);
  }
}

const shallowCopy = <T>(item: T): T => (typeof item === 'object' && !Array.isArray(item) ? { ...item } : item);
