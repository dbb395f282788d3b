import type { Backend, Change } from './backend.ts';
import { checkStorable, decodeValue, encodeValue } from './encoding.ts';

/** How a value is laid out as plain data before it is encoded. */
export interface Packing<V> {
  pack(value: V): unknown;
  unpack(data: unknown): V;
}

export const asItIs = <V>(): Packing<V> => ({ pack: (value) => value, unpack: (data) => data as V });

interface Entry<V> {
  value: V | undefined;
  dirty: boolean;
  /** False only where the backend is known not to hold the key, which spares a tombstone. */
  stored: boolean;
  weight: number;
}

/** What an entry is taken to cost in memory: the Map's share and the key, and the decoded value. */
const weightOf = (bytes: Uint8Array | undefined): number => 200 + 3 * (bytes?.length ?? 0);

/**
 * One step's keyed values: a write-back cache over the backend.
 * - A value is held by reference, and encoded at the commit. Whoever changes one in place must `set` it too.
 * - An entry leaves the cache only once it is committed.
 */
export class Keyspace<V> {
  readonly #backend: Backend;
  readonly #prefix: string;
  readonly #step: string;
  readonly #packing: Packing<V>;
  #entries = new Map<string, Entry<V>>();
  #dirty: string[] = [];
  #unchecked = 8;
  /** The estimated bytes of memory that the cache holds. */
  weight = 0;

  constructor(backend: Backend, prefix: string, step: string, packing: Packing<V>) {
    this.#backend = backend;
    this.#prefix = prefix;
    this.#step = step;
    this.#packing = packing;
  }

  get changed(): number {
    return this.#dirty.length;
  }

  get(key: string): V | undefined {
    const known = this.#entries.get(key);
    if (known) return known.value;
    const bytes = this.#backend.get(this.#prefix + key);
    const value = bytes && this.#packing.unpack(decodeValue(bytes));
    this.#add(key, { value, dirty: false, stored: bytes !== undefined, weight: weightOf(bytes) });
    return value;
  }

  /** Like `get`, for a value that is read once: it doesn't enter the cache. */
  read(key: string): V | undefined {
    const known = this.#entries.get(key);
    if (known) return known.value;
    const bytes = this.#backend.get(this.#prefix + key);
    return bytes && this.#packing.unpack(decodeValue(bytes));
  }

  set(key: string, value: V): void {
    this.#change(key, value, true);
  }

  /** Like `set`, for a key that is known to be absent. */
  insert(key: string, value: V): void {
    this.#change(key, value, false);
  }

  delete(key: string): void {
    const known = this.#entries.get(key);
    if (known && !known.stored) this.#drop(key, known);
    else this.#change(key, undefined, true);
  }

  #add(key: string, entry: Entry<V>): Entry<V> {
    this.#entries.set(key, entry);
    this.weight += entry.weight;
    return entry;
  }

  #drop(key: string, entry: Entry<V>): void {
    this.#entries.delete(key);
    this.weight -= entry.weight;
  }

  #change(key: string, value: V | undefined, stored: boolean): void {
    // A short run in throw-away state never encodes, but should fail as a long one would.
    if (this.#unchecked > 0 && value !== undefined) {
      this.#unchecked--;
      checkStorable(this.#packing.pack(value), this.#step);
    }
    const entry = this.#entries.get(key) ?? this.#add(key, { value, dirty: false, stored, weight: 400 });
    entry.value = value;
    if (entry.dirty) return;
    entry.dirty = true;
    this.#dirty.push(key);
  }

  /** Encodes what has changed since the last call. */
  collect(changes: Change[]): void {
    for (const key of this.#dirty) {
      const entry = this.#entries.get(key);
      if (!entry?.dirty) continue;
      const bytes = entry.value === undefined ? undefined : encodeValue(this.#packing.pack(entry.value), this.#step);
      changes.push([this.#prefix + key, bytes]);
      this.weight += weightOf(bytes) - entry.weight;
      entry.weight = weightOf(bytes);
      entry.dirty = false;
      entry.stored = bytes !== undefined;
    }
    this.#dirty = [];
  }

  /** Lets the oldest committed entries go, until the cache weighs no more than `weight`. */
  shrink(weight: number): void {
    if (weight <= 0 && this.#dirty.length === 0) {
      this.#entries = new Map();
      this.weight = 0;
    }
    for (const [key, entry] of this.#entries) {
      if (this.weight <= weight) return;
      if (!entry.dirty) this.#drop(key, entry);
    }
  }
}
