import type { Backend, Change } from './backend.ts';
import { checkStorable, decodeValue, encodeValue } from './encoding.ts';
import { weigh } from './weight.ts';

/** How a value is laid out as plain data before it is encoded. */
export interface Packing<V> {
  pack(value: V): unknown;
  unpack(data: unknown): V;
  /** It packs separate values into one array, and what they share with each other need not come back shared. */
  readonly list?: boolean;
}

export const asItIs = <V>(): Packing<V> => ({ pack: (value) => value, unpack: (data) => data as V });

interface Entry<V> {
  value: V | undefined;
  dirty: boolean;
  /** False only where the backend is known not to hold the key, which spares a tombstone. */
  stored: boolean;
  weight: number;
  /** How often it has been changed since it entered the cache. */
  changes: number;
  /** It is in the list of entries to weigh. */
  unweighed: boolean;
}

/** The Map's share of an entry, the entry itself and its key. */
const OVERHEAD = 200;
/** An entry up to this weight is weighed after every change, and a heavier one after its 1st, 2nd, 4th and so on. */
const LIGHT = 2048;

/** What an entry is taken to cost in memory, by the size of its encoding. */
const weightOf = (bytes: Uint8Array | undefined): number => OVERHEAD + 3 * (bytes?.length ?? 0);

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
  #unweighed: Entry<V>[] = [];
  #weight = 0;

  constructor(backend: Backend, prefix: string, step: string, packing: Packing<V>) {
    this.#backend = backend;
    this.#prefix = prefix;
    this.#step = step;
    this.#packing = packing;
  }

  get changed(): number {
    return this.#dirty.length;
  }

  /** The estimated bytes of memory that it holds. Values are weighed only now, since they may change after `set`. */
  get weight(): number {
    for (const entry of this.#unweighed) {
      if (!entry.unweighed) continue;
      entry.unweighed = false;
      this.#reweigh(entry, OVERHEAD + weigh(entry.value));
    }
    this.#unweighed = [];
    return this.#weight;
  }

  #reweigh(entry: Entry<V>, weight: number): void {
    this.#weight += weight - entry.weight;
    entry.weight = weight;
  }

  get(key: string): V | undefined {
    const known = this.#entries.get(key);
    if (known) return known.value;
    const bytes = this.#backend.get(this.#prefix + key);
    const value = bytes && this.#packing.unpack(decodeValue(bytes));
    this.#add(key, value, bytes !== undefined, weightOf(bytes));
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

  #add(key: string, value: V | undefined, stored: boolean, weight: number): Entry<V> {
    const entry = { value, dirty: false, stored, weight, changes: 0, unweighed: false };
    this.#entries.set(key, entry);
    this.#weight += weight;
    return entry;
  }

  #drop(key: string, entry: Entry<V>): void {
    this.#entries.delete(key);
    this.#weight -= entry.weight;
    entry.unweighed = false;
  }

  #change(key: string, value: V | undefined, stored: boolean): void {
    // A short run in throw-away state never encodes, but should fail as a long one would.
    if (this.#unchecked > 0 && value !== undefined) {
      this.#unchecked--;
      checkStorable(this.#packing.pack(value), this.#step);
    }
    const entry = this.#entries.get(key) ?? this.#add(key, value, stored, OVERHEAD);
    entry.value = value;
    const changes = entry.changes++;
    if (!entry.unweighed && (entry.weight <= LIGHT || (changes & (changes + 1)) === 0)) {
      entry.unweighed = true;
      this.#unweighed.push(entry);
    }
    if (entry.dirty) return;
    entry.dirty = true;
    this.#dirty.push(key);
  }

  /** Encodes what has changed since the last call. */
  collect(changes: Change[]): void {
    for (const key of this.#dirty) {
      const entry = this.#entries.get(key);
      if (!entry?.dirty) continue;
      const bytes = entry.value === undefined ? undefined : this.#encode(entry.value);
      changes.push([this.#prefix + key, bytes]);
      this.#reweigh(entry, weightOf(bytes));
      entry.dirty = entry.unweighed = false;
      entry.stored = bytes !== undefined;
    }
    this.#dirty = [];
    this.#unweighed = [];
  }

  #encode(value: V): Uint8Array {
    return encodeValue(this.#packing.pack(value), this.#step, this.#packing.list ? 1 : 0);
  }

  /** Lets the oldest committed entries go, until the cache weighs no more than `weight`. */
  shrink(weight: number): void {
    if (weight <= 0 && this.#dirty.length === 0) {
      this.#entries = new Map();
      this.#weight = 0;
    }
    for (const [key, entry] of this.#entries) {
      if (this.#weight <= weight) return;
      if (!entry.dirty) this.#drop(key, entry);
    }
  }
}
