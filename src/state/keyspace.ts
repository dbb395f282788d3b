import { Deque } from '../base/deque.ts';
import type { Backend, Change } from './backend.ts';
import { checkStorable, decodeValue, encodeValue } from './encoding.ts';
import { type Hashed, hashOf, KeyTable } from './key-table.ts';
import { weigh } from './weight.ts';

/** How a value is laid out as plain data before it is encoded. */
export interface Packing<V> {
  pack(value: V): unknown;
  unpack(data: unknown): V;
  /** It packs separate values into one array, and what they share with each other need not come back shared. */
  readonly list?: boolean;
}

export const asItIs = <V>(): Packing<V> => ({ pack: (value) => value, unpack: (data) => data as V });

/** How a keyspace's values become bytes. */
export interface Codec<V> {
  encode(value: V): Uint8Array;
  decode(bytes: Uint8Array): V;
  /** Throws what `encode` would. */
  check?(value: V): void;
}

export const codecOf = <V>(packing: Packing<V>, step: string): Codec<V> => ({
  encode: (value) => encodeValue(packing.pack(value), step, packing.list ? 1 : 0),
  decode: (bytes) => packing.unpack(decodeValue(bytes)),
  check: (value) => checkStorable(packing.pack(value), step),
});

interface Entry<V> extends Hashed {
  value: V | undefined;
  weight: number;
  /** How often it has been changed since it entered the cache. */
  changes: number;
  /** The length of the backend's value, or ABSENT, which spares a tombstone, or UNKNOWN. */
  stored: number;
  flags: number;
}

const [ABSENT, UNKNOWN] = [-1, -2];

const DIRTY = 1;
const UNWEIGHED = 2;
/** It has been asked for again since it entered the cache, or since eviction last came to it. */
const USED = 4;
const DROPPED = 8;

/** The table's share of an entry, the entry itself and its key. */
const OVERHEAD = 200;
/** An entry up to this weight is weighed after every change, and a heavier one after its 1st, 2nd, 4th and so on. */
const LIGHT = 2048;

/** A small value is weighed by its encoding, which is quicker. A large one is never taken to be smaller than that. */
function weightOf(value: unknown, bytes: Uint8Array | undefined): number {
  const length = bytes?.length ?? 0;
  return OVERHEAD + (length < 512 ? 3 * length : Math.max(weigh(value), length));
}

/**
 * One step's keyed values: a write-back cache over the backend.
 * - A value is held by reference, and encoded at the commit. Whoever changes one in place must `set` it too.
 * - An entry leaves the cache only once it is committed. The oldest go first, but one in use gets a second chance.
 */
export class Keyspace<V> {
  readonly #backend: Backend;
  readonly #prefix: string;
  readonly #codec: Codec<V>;
  readonly #entries = new KeyTable<Entry<V>>();
  /** The entries from the oldest on, and some that have been dropped. */
  readonly #queue = new Deque<Entry<V>>();
  /** The entry that was last asked for, which a change of the same key often follows. */
  #last: Entry<V> | undefined;
  /** The key that `read` has loaded last since the commit, which is often deleted next, and its `stored`. */
  #readKey: string | undefined;
  #readStored = UNKNOWN;
  #dirty: Entry<V>[] = [];
  #deleted: Entry<V>[] = [];
  #unweighed: Entry<V>[] = [];
  #unchecked = 8;
  #weight = 0;
  /** The cache holds every key that there is: the backend began empty, and nothing has been evicted. */
  #complete: boolean;

  constructor(backend: Backend, prefix: string, codec: Codec<V>) {
    this.#backend = backend;
    this.#prefix = prefix;
    this.#codec = codec;
    this.#complete = backend.empty === true;
  }

  get changed(): number {
    return this.#dirty.length;
  }

  /** The estimated bytes of memory that it holds. Values are weighed only now, since they may change after `set`. */
  get weight(): number {
    const entries = this.#unweighed;
    if (entries.length === 0) return this.#weight;
    // Of many, a sample is weighed, and the others are taken to have grown as much as the last one that was.
    const stride = entries.length < 64 ? 1 : 7;
    let growth = 0;
    for (let at = 0; at < entries.length; at++) {
      const entry = entries[at];
      if (!(entry.flags & UNWEIGHED)) continue;
      if (at % stride === 0) growth = OVERHEAD + weigh(entry.value) - entry.weight;
      this.#reweigh(entry, Math.max(OVERHEAD, entry.weight + growth));
    }
    this.#unweighed = [];
    return this.#weight;
  }

  #reweigh(entry: Entry<V>, weight: number): void {
    this.#weight += weight - entry.weight;
    entry.weight = weight;
    entry.flags &= ~UNWEIGHED;
  }

  get(key: string): V | undefined {
    const hash = hashOf(key);
    let entry = this.#entries.get(key, hash);
    if (entry) entry.flags |= USED;
    else {
      const bytes = this.#load(key);
      const value = bytes && this.#codec.decode(bytes);
      entry = this.#add(key, hash, value, bytes?.length ?? ABSENT, weightOf(value, bytes));
    }
    this.#last = entry;
    return entry.value;
  }

  /** Like `get`, for a value that is read once: it doesn't enter the cache. */
  read(key: string): V | undefined {
    const known = this.#entries.get(key, hashOf(key));
    this.#last = known;
    if (known) return known.value;
    const bytes = this.#load(key);
    this.#readKey = key;
    this.#readStored = bytes?.length ?? UNKNOWN;
    return bytes && this.#codec.decode(bytes);
  }

  #load(key: string): Uint8Array | undefined {
    return this.#complete ? undefined : this.#backend.get(this.#prefix + key);
  }

  set(key: string, value: V): void {
    this.#change(key, value, UNKNOWN);
  }

  /** Like `set`, for a key that is known to be absent. */
  insert(key: string, value: V): void {
    this.#change(key, value, ABSENT);
  }

  delete(key: string): void {
    const known = this.#known(key);
    if (known?.stored === ABSENT) this.#drop(known);
    else this.#change(key, undefined, key === this.#readKey ? this.#readStored : UNKNOWN);
  }

  #known(key: string): Entry<V> | undefined {
    return this.#last?.key === key ? this.#last : this.#entries.get(key, hashOf(key));
  }

  #add(key: string, hash: number, value: V | undefined, stored: number, weight: number): Entry<V> {
    if (this.#queue.size > 2 * this.#entries.size + 1024) {
      for (const each of this.#queue.takeAll()) if (each.flags !== DROPPED) this.#queue.push(each);
    }
    const entry = { key, hash, value, weight, changes: 0, stored, flags: 0 };
    this.#entries.add(entry);
    this.#queue.push(entry);
    this.#weight += weight;
    return entry;
  }

  #drop(entry: Entry<V>): void {
    this.#entries.remove(entry);
    this.#weight -= entry.weight;
    // The lists may go on holding it for a while.
    entry.flags = DROPPED;
    entry.value = undefined;
    if (entry === this.#last) this.#last = undefined;
  }

  #change(key: string, value: V | undefined, storedIfNew: number): void {
    // A short run in throw-away state never encodes, but should fail as a long one would.
    if (this.#unchecked > 0 && value !== undefined) {
      this.#unchecked--;
      this.#codec.check?.(value);
    }
    const entry = this.#known(key) ?? this.#add(key, hashOf(key), value, storedIfNew, OVERHEAD);
    entry.value = value;
    const changes = entry.changes++;
    if (!(entry.flags & UNWEIGHED) && (entry.weight <= LIGHT || (changes & (changes + 1)) === 0)) {
      entry.flags |= UNWEIGHED;
      this.#unweighed.push(entry);
    }
    if (entry.flags & DIRTY) return;
    entry.flags |= DIRTY;
    this.#dirty.push(entry);
    // Without commits, as in throw-away state, keys that come and go would lengthen the list for ever.
    if (this.#dirty.length > 2 * this.#entries.size + 1024) this.#dirty = this.#dirty.filter(isDirty);
  }

  /** Encodes what has changed since the last call. */
  collect(take: (change: Change) => void): void {
    for (const entry of this.#dirty) {
      if (!isDirty(entry)) continue;
      const bytes = entry.value === undefined ? undefined : this.#codec.encode(entry.value);
      take([this.#prefix + entry.key, bytes, entry.stored >= 0 ? entry.stored : undefined]);
      this.#reweigh(entry, weightOf(entry.value, bytes));
      entry.flags &= USED;
      entry.stored = bytes?.length ?? ABSENT;
      if (!bytes) this.#deleted.push(entry);
    }
    this.#dirty = [];
    this.#unweighed = [];
    this.#readKey = undefined;
  }

  /** The backend holds what `collect` gave, so a deleted key no longer needs its entry. */
  committed(): void {
    for (const entry of this.#deleted) {
      if (!isDirty(entry) && entry.value === undefined && entry.flags !== DROPPED) this.#drop(entry);
    }
    this.#deleted = [];
  }

  /** Lets committed entries go, until the cache weighs no more than `weight`. */
  shrink(weight: number): void {
    // One in use moves to the end, where a second round comes to it again if it must.
    for (let turns = 2 * this.#queue.size; turns > 0 && this.#weight > weight; turns--) {
      const entry = this.#queue.shift();
      if (!entry || entry.flags === DROPPED) continue;
      if (entry.flags & (DIRTY | USED)) {
        entry.flags &= ~USED;
        this.#queue.push(entry);
      } else {
        this.#drop(entry);
        this.#complete = false;
      }
    }
  }
}

const isDirty = ({ flags }: Entry<unknown>): boolean => (flags & DIRTY) !== 0;
