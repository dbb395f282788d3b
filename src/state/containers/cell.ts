import type { Keyspace } from '../keyspace.ts';
import type { Buffered, Store } from '../store.ts';

/** One value in a store. It is replaced, never changed in place, and written only if it differs from the last one. */
export class Cell<V> implements Buffered {
  readonly buffered = 0;
  readonly weight = 0;
  readonly #space: Keyspace<V>;
  readonly #same: (a: V, b: V) => boolean;
  #saved: V;
  value: V;

  constructor(store: Store, step: string, name: string, initial: V, same: (a: V, b: V) => boolean = Object.is) {
    this.#space = store.keyspace(step, name);
    this.#same = same;
    this.#saved = this.#space.read('') ?? initial;
    this.value = this.#saved;
    store.register(this);
  }

  save(): void {
    if (this.#same(this.value, this.#saved)) return;
    this.#saved = this.value;
    if (this.value === undefined) this.#space.delete('');
    else this.#space.set('', this.value);
  }
}
