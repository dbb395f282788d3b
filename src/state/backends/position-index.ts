const FULL = 0.85;
const GROWTH = 1.25;
const PAGE_BITS = 12;
const PAGE = 2 ** PAGE_BITS;
const IN_PAGE = PAGE - 1;

class Page {
  readonly hashes = new Int32Array(PAGE);
  readonly positions = new Float64Array(PAGE);
}

/**
 * Where in a value log each key's entry is, in 12 bytes a slot and with no key in memory: a hash table with linear
 * probing, from a key's hash to a position. Keys may share a hash, so a match is confirmed by reading its entry.
 * A hash is never 0, which marks a free slot.
 *
 * The slots are in pages, which it uses again as it grows. An array that it outgrew would leave a hole in the process's
 * memory, into which no later one fits.
 */
export class PositionIndex {
  #pages = [new Page()];
  #slots = PAGE;
  #count = 0;

  get bytes(): number {
    return 12 * this.#slots;
  }

  positionAt(slot: number): number {
    return this.#pages[slot >>> PAGE_BITS].positions[slot & IN_PAGE];
  }

  move(slot: number, position: number): void {
    this.#pages[slot >>> PAGE_BITS].positions[slot & IN_PAGE] = position;
  }

  #hashAt(slot: number): number {
    return this.#pages[slot >>> PAGE_BITS].hashes[slot & IN_PAGE];
  }

  #put(slot: number, hash: number, position: number): void {
    const page = this.#pages[slot >>> PAGE_BITS];
    page.hashes[slot & IN_PAGE] = hash;
    page.positions[slot & IN_PAGE] = position;
  }

  #home(hash: number): number {
    return Math.floor(((hash >>> 0) * this.#slots) / 2 ** 32);
  }

  #after(slot: number): number {
    return slot + 1 === this.#slots ? 0 : slot + 1;
  }

  /** The first slot with this hash, or the next after `previous`. It is -1 if there is none. */
  find(hash: number, previous = -1): number {
    for (let slot = previous < 0 ? this.#home(hash) : this.#after(previous); ; slot = this.#after(slot)) {
      const found = this.#hashAt(slot);
      if (found === 0) return -1;
      if (found === hash) return slot;
    }
  }

  /** The slot with this hash, if there is just one, or else -1. */
  only(hash: number): number {
    const slot = this.find(hash);
    return slot >= 0 && this.find(hash, slot) < 0 ? slot : -1;
  }

  /** The slot that points to this position, or -1. */
  slotOf(hash: number, position: number): number {
    let slot = this.find(hash);
    while (slot >= 0 && this.positionAt(slot) !== position) slot = this.find(hash, slot);
    return slot;
  }

  add(hash: number, position: number): void {
    if (++this.#count > this.#slots * FULL) this.#grow();
    let slot = this.#home(hash);
    while (this.#hashAt(slot) !== 0) slot = this.#after(slot);
    this.#put(slot, hash, position);
  }

  /** Later slots move back into the gap, where that leaves them at or after their home, so no search stops short. */
  remove(slot: number): void {
    const distance = (from: number, to: number) => (to < from ? to - from + this.#slots : to - from);
    let gap = slot;
    for (let next = this.#after(gap); this.#hashAt(next) !== 0; next = this.#after(next)) {
      const hash = this.#hashAt(next);
      if (distance(this.#home(hash), next) < distance(gap, next)) continue;
      this.#put(gap, hash, this.positionAt(next));
      gap = next;
    }
    this.#put(gap, 0, 0);
    this.#count--;
  }

  /** Slots are nearly in order of their hashes, so each page that has been emptied is free for the next that is needed. */
  #grow(): void {
    const old = this.#pages;
    const pages: Page[] = new Array(Math.ceil(old.length * GROWTH));
    const spare: Page[] = [];
    const pageAt = (number: number): Page => {
      pages[number] ??= spare.pop() ?? new Page();
      return pages[number];
    };
    [this.#pages, this.#slots] = [pages, pages.length * PAGE];
    for (const page of old) {
      const { hashes, positions } = page;
      for (let at = 0; at < PAGE; at++) {
        if (hashes[at] === 0) continue;
        let slot = this.#home(hashes[at]);
        while (pageAt(slot >>> PAGE_BITS).hashes[slot & IN_PAGE] !== 0) slot = this.#after(slot);
        this.#put(slot, hashes[at], positions[at]);
      }
      hashes.fill(0);
      spare.push(page);
    }
    for (let number = 0; number < pages.length; number++) pageAt(number);
  }
}
