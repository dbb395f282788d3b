import type { Keyspace, Packing } from '../keyspace.ts';
import type { Store } from '../store.ts';

/** A first-in, first-out list for each key. Each item is an entry of its own, so a commit writes only the new ones. */
export class KeyedLists<T> {
  readonly #bounds: Keyspace<[first: number, end: number]>;
  readonly #items: Keyspace<T>;
  readonly #committedBounds: () => AsyncIterable<readonly [string, unknown]>;

  constructor(store: Store, step: string, name: string, packing: Packing<T>) {
    this.#bounds = store.keyspace(step, `${name}-bounds`);
    this.#items = store.keyspace(step, name, packing);
    this.#committedBounds = () => store.entries(step, `${name}-bounds`);
  }

  push(key: string, item: T): void {
    const [first, end] = this.#bounds.get(key) ?? [0, 0];
    this.#items.insert(key + end, item);
    this.#bounds.set(key, [first, end + 1]);
  }

  shift(key: string): T | undefined {
    const [first, end] = this.#bounds.get(key) ?? [0, 0];
    if (first === end) return undefined;
    const item = this.#items.read(key + first);
    this.#items.delete(key + first);
    if (first + 1 === end) this.#bounds.delete(key);
    else this.#bounds.set(key, [first + 1, end]);
    return item;
  }

  /** Every committed item with its key. */
  async *scan(): AsyncIterable<readonly [string, T]> {
    for await (const [key, bounds] of this.#committedBounds()) {
      const [first, end] = bounds as [number, number];
      for (let at = first; at < end; at++) yield [key, this.#items.read(key + at) as T];
    }
  }

  /** Shows each item of a key in order. `visit` returns true if it has changed the item. */
  each(key: string, visit: (item: T, index: number) => boolean): void {
    const [first, end] = this.#bounds.get(key) ?? [0, 0];
    for (let at = first; at < end; at++) {
      const item = this.#items.get(key + at) as T;
      if (visit(item, at - first)) this.#items.set(key + at, item);
    }
  }
}
