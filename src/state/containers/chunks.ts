// Long sequences in a store: items in numbered chunks, written at the end and read from the front.
import { clone } from '../../base/clone.ts';
import type { Keyspace, Packing } from '../keyspace.ts';
import type { Store } from '../store.ts';

const CHUNK_ITEMS = 256;

/** Where a sequence stands: it holds the chunks from `first` up to `end`, less `skip` items of the first. */
export interface Extent {
  readonly id: number;
  first: number;
  end: number;
  skip: number;
  size: number;
}

export const emptyExtent = (id: number): Extent => ({ id, first: 0, end: 0, skip: 0, size: 0 });

export class Sequence<T> {
  readonly #chunks: Keyspace<T[]>;
  readonly extent: Extent;
  #front: T[] | undefined;

  constructor(chunks: Keyspace<T[]>, extent: Extent) {
    this.#chunks = chunks;
    this.extent = extent;
  }

  /** Only for the moment before a commit: a chunk is held by reference until it is encoded. */
  append(items: readonly T[]): void {
    for (let at = 0; at < items.length; at += CHUNK_ITEMS) {
      this.#chunks.insert(`${this.extent.id}.${this.extent.end++}`, items.slice(at, at + CHUNK_ITEMS));
    }
    this.extent.size += items.length;
  }

  #chunk(number: number): T[] {
    return this.#chunks.read(`${this.extent.id}.${number}`) as T[];
  }

  peek(): T | undefined {
    if (this.extent.size === 0) return undefined;
    this.#front ??= this.#chunk(this.extent.first);
    return this.#front[this.extent.skip];
  }

  shift(): T | undefined {
    const item = this.peek();
    if (item === undefined) return undefined;
    const { extent } = this;
    extent.size--;
    if (++extent.skip === this.#front?.length) {
      this.#chunks.delete(`${extent.id}.${extent.first++}`);
      extent.skip = 0;
      this.#front = undefined;
    }
    return item;
  }

  /** Every item, without taking it. */
  *scan(): Generator<T, void> {
    const { first, end, skip } = this.extent;
    for (let number = first; number < end; number++) {
      const chunk = (number === first && this.#front) || this.#chunk(number);
      for (let at = number === first ? skip : 0; at < chunk.length; at++) yield chunk[at];
    }
  }
}

/** The chunks of a queue, and the record of its sequences, which is written only when it has changed. */
export class ChunkStore<T> {
  readonly #chunks: Keyspace<T[]>;
  readonly #extents: Keyspace<Extent[]>;
  #saved: string;
  readonly loaded: readonly Sequence<T>[];

  constructor(store: Store, step: string, name: string, packing: Packing<T[]>) {
    this.#chunks = store.keyspace(step, name, { ...packing, list: true });
    this.#extents = store.keyspace(step, `${name}-extents`);
    const extents = this.#extents.read('') ?? [];
    this.#saved = JSON.stringify(extents);
    this.loaded = extents.map((extent) => this.sequence(clone(extent)));
  }

  sequence(extent: Extent): Sequence<T> {
    return new Sequence(this.#chunks, extent);
  }

  /** Lets the committed chunks leave the cache. */
  uncache(): void {
    this.#chunks.shrink(0);
  }

  save(sequences: readonly Sequence<T>[]): void {
    const extents = sequences.map(({ extent }) => extent).filter(({ size }) => size > 0);
    const text = JSON.stringify(extents);
    if (text === this.#saved) return;
    this.#saved = text;
    if (extents.length > 0) this.#extents.set('', clone(extents));
    else this.#extents.delete('');
  }
}
