import { randomInt } from 'node:crypto';

const FULL = 0.85;
const GROWTH = 1.25;
const TABLES = 64;

/** A hash table with linear probing, from a key's hash to a position. A hash is never 0, which marks a free slot. */
export class PositionTable {
  /** Tables fill at one pace. With sizes of their own they grow at different times. */
  #hashes = new Int32Array(randomInt(32, 32 * GROWTH));
  positions = new Float64Array(this.#hashes.length);
  #count = 0;

  get bytes(): number {
    return this.#hashes.byteLength + this.positions.byteLength;
  }

  #home(hash: number): number {
    return Math.floor(((hash >>> 0) * this.#hashes.length) / 2 ** 32);
  }

  #after(slot: number): number {
    return slot + 1 === this.#hashes.length ? 0 : slot + 1;
  }

  /** The first slot with this hash, or the next after `previous`. It is -1 if there is none. */
  find(hash: number, previous = -1): number {
    const hashes = this.#hashes;
    for (let slot = previous < 0 ? this.#home(hash) : this.#after(previous); hashes[slot] !== 0; ) {
      if (hashes[slot] === hash) return slot;
      slot = this.#after(slot);
    }
    return -1;
  }

  /** The slot that points to this position, or -1. */
  slotOf(hash: number, position: number): number {
    let slot = this.find(hash);
    while (slot >= 0 && this.positions[slot] !== position) slot = this.find(hash, slot);
    return slot;
  }

  add(hash: number, position: number): void {
    if (++this.#count > this.#hashes.length * FULL) this.#grow();
    this.#place(hash, position);
  }

  #place(hash: number, position: number): void {
    let slot = this.#home(hash);
    while (this.#hashes[slot] !== 0) slot = this.#after(slot);
    this.#hashes[slot] = hash;
    this.positions[slot] = position;
  }

  /** Later slots move back into the gap, where that leaves them at or after their home, so no search stops short. */
  remove(slot: number): void {
    const hashes = this.#hashes;
    const distance = (from: number, to: number) => (to < from ? to - from + hashes.length : to - from);
    let gap = slot;
    for (let next = this.#after(gap); hashes[next] !== 0; next = this.#after(next)) {
      if (distance(this.#home(hashes[next]), next) < distance(gap, next)) continue;
      hashes[gap] = hashes[next];
      this.positions[gap] = this.positions[next];
      gap = next;
    }
    hashes[gap] = 0;
    this.#count--;
  }

  #grow(): void {
    const [hashes, positions] = [this.#hashes, this.positions];
    this.#hashes = new Int32Array(Math.ceil(hashes.length * GROWTH));
    this.positions = new Float64Array(this.#hashes.length);
    for (let slot = 0; slot < hashes.length; slot++) if (hashes[slot] !== 0) this.#place(hashes[slot], positions[slot]);
  }
}

/**
 * Where in a value log each key's entry is, in 12 bytes a slot and with no key in memory. Keys may share a hash, so a
 * match is confirmed by reading its entry. It is split into tables, since one large array would leave a hole in the
 * process's memory each time it grew, into which no later one fits.
 */
export class PositionIndex {
  readonly #tables = Array.from({ length: TABLES }, () => new PositionTable());

  /** It goes by the low bits, and a slot by the high ones. */
  tableOf(hash: number): PositionTable {
    return this.#tables[hash & (TABLES - 1)];
  }

  get bytes(): number {
    return this.#tables.reduce((sum, table) => sum + table.bytes, 0);
  }
}
