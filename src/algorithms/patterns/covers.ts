// Counts any itemset by intersecting bitmaps. An item's cover is the set of rows that hold it.
// Tested against the scan in test/oracles/itemsets.ts.
import { Cover } from './cover.ts';
import { type Basket, compareText, sortedIds } from './item-ranking.ts';
import type { Itemset } from './itemsets.ts';

const EMPTY = new Cover();

function ones(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class Covers {
  private readonly byItem: (Cover | undefined)[] = [];
  /** Every row that has not been removed. */
  private readonly live = new Cover();
  private added = 0;

  // Itemsets tend to be asked for in sorted order, so the covers of the last one's prefixes are kept, as plain bitmaps.
  private readonly prefix: number[] = [];
  private readonly bitmaps: Int32Array[] = [];
  private known = 0;

  static of(rows: readonly (readonly number[])[]): Covers {
    const covers = new Covers();
    for (const row of rows) covers.add(row);
    return covers;
  }

  /** A row names each item once. */
  add(row: readonly number[]): void {
    const [index, bit] = [Math.floor(this.added / 32), 1 << (this.added++ % 32)];
    this.live.set(index, bit);
    for (const item of row) {
      while (this.byItem.length <= item) this.byItem.push(undefined);
      this.byItem[item] ??= new Cover();
      this.byItem[item].set(index, bit);
    }
    this.known = 0;
  }

  /** Takes out the oldest row that holds these items, which must be all that it holds. False if there is none. */
  remove(row: readonly number[]): boolean {
    const oldest = this.oldestWith(row);
    if (!oldest) return false;
    this.live.clear(oldest.index, oldest.bit);
    for (const item of row) this.coverOf(item).clear(oldest.index, oldest.bit);
    this.known = 0;
    return true;
  }

  /** Whether any row holds all these items. */
  holds(items: readonly number[]): boolean {
    return this.oldestWith(items) !== undefined;
  }

  /** The place of the first row that holds all these items, in the order in which they were added, or -1. */
  firstWith(items: readonly number[]): number {
    const oldest = this.oldestWith(items);
    return oldest ? 32 * oldest.index + 31 - Math.clz32(oldest.bit) : -1;
  }

  /** How many rows hold the first `length` of `items`. */
  count(items: ArrayLike<number>, length = items.length): number {
    if (length === 0) return this.live.count;
    const { words, start, end, count } = this.coverOf(items[length - 1]);
    if (length === 1 || count === 0) return count;
    const bitmap = this.bitmapOf(items, length - 1);
    const base = this.live.words[this.live.start];
    let sum = 0;
    for (let at = start; at < end; at += 2) sum += ones(bitmap[words[at] - base] & words[at + 1]);
    return sum;
  }

  private coverOf(item: number): Cover {
    return this.byItem[item] ?? EMPTY;
  }

  private bitmapOf(items: ArrayLike<number>, length: number): Int32Array {
    const base = this.live.words[this.live.start];
    const span = this.live.words[this.live.end - 2] - base + 1;
    let depth = 0;
    while (depth < length && depth < this.known && this.prefix[depth] === items[depth]) depth++;
    for (; depth < length; depth++) {
      if ((this.bitmaps[depth]?.length ?? 0) < span) this.bitmaps[depth] = new Int32Array(2 * span);
      const bitmap = this.bitmaps[depth].fill(0, 0, span);
      const above = depth > 0 ? this.bitmaps[depth - 1] : undefined;
      const { words, start, end } = this.coverOf(items[depth]);
      for (let at = start; at < end; at += 2) {
        const index = words[at] - base;
        bitmap[index] = above ? above[index] & words[at + 1] : words[at + 1];
      }
      this.prefix[depth] = items[depth];
      this.known = depth + 1;
    }
    return this.bitmaps[length - 1];
  }

  private oldestWith(items: readonly number[]): { index: number; bit: number } | undefined {
    const covers = items.map((item) => this.coverOf(item));
    const { words, start, end } = covers.reduce((a, b) => (b.count < a.count ? b : a), this.live);
    for (let at = start; at < end; at += 2) {
      let bits = words[at + 1];
      for (let each = 0; each < covers.length && bits !== 0; each++) bits &= covers[each].bitsAt(words[at]);
      if (bits !== 0) return { index: words[at], bit: bits & -bits };
    }
    return undefined;
  }
}

/** How many of the baskets hold each candidate, in the order given. */
export function* countItemsets(baskets: readonly Basket[], candidates: readonly Basket[]): Generator<Itemset> {
  const ids = new Map<string, number>();
  for (const item of candidates.flat()) ids.set(item, ids.get(item) ?? ids.size);
  const idOf = (item: string) => ids.get(item);
  const covers = Covers.of(baskets.map((basket) => sortedIds(basket, idOf)));
  for (const candidate of candidates) {
    yield { items: [...new Set(candidate)].sort(compareText), count: covers.count(sortedIds(candidate, idOf)) };
  }
}
