import { randomInt } from 'node:crypto';
import { mixText } from '../base/random.ts';

const LEAST_SLOTS = 16;
/** With a secret seed, nobody can choose keys that share a hash. Results don't depend on it. */
const SEED = randomInt(2 ** 31);

/** It is never 0, which marks a free slot, and is small enough for V8 to hold without a box. */
export const hashOf = (key: string): number => mixText(SEED, key) >>> 2 || 1;

export interface Hashed {
  readonly key: string;
  readonly hash: number;
}

/**
 * Items by key: a hash table with linear probing. A large Map reads every key in a bucket's chain, each from another
 * place in memory. Here the hashes stand side by side, so an absent key costs one such read.
 */
export class KeyTable<T extends Hashed> {
  size = 0;
  #hashes = new Int32Array(LEAST_SLOTS);
  #items: (T | undefined)[] = new Array(LEAST_SLOTS).fill(undefined);

  get(key: string, hash: number): T | undefined {
    const hashes = this.#hashes;
    const mask = hashes.length - 1;
    for (let slot = hash & mask; hashes[slot] !== 0; slot = (slot + 1) & mask) {
      if (hashes[slot] === hash && this.#items[slot]?.key === key) return this.#items[slot];
    }
    return undefined;
  }

  /** Its key must be absent. */
  add(item: T): void {
    if (++this.size > 0.625 * this.#hashes.length) this.#resize(2 * this.#hashes.length);
    this.#place(item, item.hash);
  }

  /** It must be present. Later slots move back into the gap where they may, so that no search stops short. */
  remove(item: T): void {
    const hashes = this.#hashes;
    const items = this.#items;
    const mask = hashes.length - 1;
    let gap = item.hash & mask;
    while (items[gap] !== item) gap = (gap + 1) & mask;
    for (let next = (gap + 1) & mask; hashes[next] !== 0; next = (next + 1) & mask) {
      if (((next - hashes[next]) & mask) < ((next - gap) & mask)) continue;
      hashes[gap] = hashes[next];
      items[gap] = items[next];
      gap = next;
    }
    hashes[gap] = 0;
    items[gap] = undefined;
    if (--this.size < hashes.length / 32 && hashes.length > 4096) this.#resize(hashes.length / 2);
  }

  #place(item: T | undefined, hash: number): void {
    const mask = this.#hashes.length - 1;
    let slot = hash & mask;
    while (this.#hashes[slot] !== 0) slot = (slot + 1) & mask;
    this.#hashes[slot] = hash;
    this.#items[slot] = item;
  }

  #resize(slots: number): void {
    const [hashes, items] = [this.#hashes, this.#items];
    this.#hashes = new Int32Array(slots);
    this.#items = new Array(slots).fill(undefined);
    for (let slot = 0; slot < hashes.length; slot++) if (hashes[slot] !== 0) this.#place(items[slot], hashes[slot]);
  }
}
