import { randomInt } from 'node:crypto';
import { mixText } from '../../base/random.ts';

const LEAST_CAPACITY = 64;
const NONE: readonly number[] = [];

/**
 * The index of a keyed log, in 25 bytes for each item that it has room for. Items are numbered from `first` up to `end`
 * and kept in a ring. Each points back to the item before it in its hash bucket, as in zlib's hash chains, and a chain
 * ends where it passes `first`. So an item leaves at no cost, and an absent key is known without a read.
 */
export class LogIndex {
  first: number;
  end: number;
  /** With a secret seed, nobody can choose keys that share a hash. Results don't depend on it. */
  readonly #seed = randomInt(2 ** 31);
  #mask = LEAST_CAPACITY - 1;
  #times = new Float64Array(LEAST_CAPACITY);
  #hashes = new Int32Array(LEAST_CAPACITY);
  /** How far back the item before it in the bucket is, or 0. */
  #links = new Uint32Array(LEAST_CAPACITY);
  #places = new Uint8Array(LEAST_CAPACITY);
  /** The number of each bucket's last item. */
  #buckets = new Float64Array(LEAST_CAPACITY).fill(-1);

  constructor(first: number) {
    this.first = first;
    this.end = first;
  }

  get firstTime(): number | undefined {
    return this.first < this.end ? this.#times[this.first & this.#mask] : undefined;
  }

  /** An item's place in its segment. */
  placeOf(number: number): number {
    return this.#places[number & this.#mask];
  }

  push(key: string, time: number, place: number): void {
    if (this.end - this.first > this.#mask) this.#resize(2 * (this.#mask + 1));
    this.#put(this.end++, mixText(this.#seed, key), time, place);
  }

  shift(): void {
    const capacity = this.#mask + 1;
    if (this.end - ++this.first < capacity / 8 && capacity > LEAST_CAPACITY) this.#resize(capacity / 2);
  }

  /** In order, the numbers of the items whose keys have the hash of this one. */
  find(key: string): readonly number[] {
    const hash = mixText(this.#seed, key);
    let found: number[] | undefined;
    for (let number = this.#buckets[hash & this.#mask]; number >= this.first; ) {
      const at = number & this.#mask;
      if (this.#hashes[at] === hash) {
        if (found) found.push(number);
        else found = [number];
      }
      if (this.#links[at] === 0) break;
      number -= this.#links[at];
    }
    return found?.reverse() ?? NONE;
  }

  #put(number: number, hash: number, time: number, place: number): void {
    const [at, before] = [number & this.#mask, this.#buckets[hash & this.#mask]];
    this.#times[at] = time;
    this.#hashes[at] = hash;
    this.#links[at] = before >= this.first ? number - before : 0;
    this.#places[at] = place;
    this.#buckets[hash & this.#mask] = number;
  }

  #resize(capacity: number): void {
    const [mask, times, hashes, places] = [this.#mask, this.#times, this.#hashes, this.#places];
    this.#mask = capacity - 1;
    this.#times = new Float64Array(capacity);
    this.#hashes = new Int32Array(capacity);
    this.#links = new Uint32Array(capacity);
    this.#places = new Uint8Array(capacity);
    this.#buckets = new Float64Array(capacity).fill(-1);
    for (let number = this.first; number < this.end; number++) {
      this.#put(number, hashes[number & mask], times[number & mask], places[number & mask]);
    }
  }
}
