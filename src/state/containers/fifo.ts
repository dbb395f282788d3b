import { Deque } from '../../base/deque.ts';
import { asItIs, type Packing } from '../keyspace.ts';
import type { Buffered, Store } from '../store.ts';
import { MeanWeight } from '../weight.ts';
import { ChunkStore, emptyExtent, type Sequence } from './chunks.ts';

/** Items of a queue this long wait so long that the garbage collector spends more on them than decoding takes. */
const LONG = 65_536;

/** A first-in, first-out queue in a store. An item that comes and goes between two commits is never encoded. */
export class Fifo<T> implements Buffered {
  readonly #chunkStore: ChunkStore<T>;
  readonly #saved: Sequence<T>;
  readonly #fresh = new Deque<T>();
  readonly #itemWeight = new MeanWeight();

  constructor(store: Store, step: string, name: string, packing: Packing<T[]> = asItIs()) {
    this.#chunkStore = new ChunkStore(store, step, name, packing);
    this.#saved = this.#chunkStore.loaded[0] ?? this.#chunkStore.sequence(emptyExtent(0));
    store.register(this);
  }

  get buffered(): number {
    return this.#fresh.size;
  }

  get weight(): number {
    return this.buffered * this.#itemWeight.value;
  }

  push(item: T): void {
    this.#itemWeight.note(item, this.buffered);
    this.#fresh.push(item);
  }

  peek(): T | undefined {
    return this.#saved.peek() ?? this.#fresh.peek();
  }

  shift(): T | undefined {
    return this.#saved.shift() ?? this.#fresh.shift();
  }

  /** Every item, without taking it. The items must not be changed. */
  *scan(): Generator<T, void> {
    yield* this.#saved.scan();
    yield* this.#fresh.scan();
  }

  save(): void {
    if (this.#saved.extent.size > LONG) this.#chunkStore.uncache();
    this.#saved.append(this.#fresh.takeAll());
    this.#chunkStore.save([this.#saved]);
  }
}
