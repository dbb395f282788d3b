// The first scan of every miner. Past it, an item is its rank: a small integer.
import { minCount, type Supports } from './thresholds.ts';

export type Basket = readonly string[];

/** A basket or an itemset as the ranks of its items, ascending. */
export type Ranks = readonly number[];

export interface ItemRanking {
  /** How many baskets were counted. */
  baskets: number;
  /** How many of them must hold an itemset. */
  minCount: number;
  /** The frequent items, commonest first. */
  items: string[];
}

export interface Frequency {
  item: string;
  count: number;
}

/** By code unit, as `sort` orders text. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** The items held by at least `least` baskets, commonest first. Ties go by text, so the order given plays no part. */
export function commonestFirst(frequencies: readonly Frequency[], least: number): string[] {
  return frequencies
    .filter(({ count }) => count >= least)
    .sort((a, b) => b.count - a.count || compareText(a.item, b.item))
    .map(({ item }) => item);
}

export function rankFrequencies(frequencies: readonly Frequency[], baskets: number, supports: Supports): ItemRanking {
  const least = Math.max(1, minCount(supports.minSupport, baskets));
  const allowed = frequencies.filter(({ count }) => count / baskets <= (supports.maxSupport ?? 1));
  return { baskets, minCount: least, items: commonestFirst(allowed, least) };
}

/** Counts each item once per basket, and ranks those whose support lies within the bounds. */
export function rankItems(baskets: readonly Basket[], supports: Supports): ItemRanking {
  const tallies = new Map<string, Frequency & { lastBasket: number }>();
  for (let index = 0; index < baskets.length; index++) {
    for (const item of baskets[index]) {
      const tally = tallies.get(item);
      if (!tally) tallies.set(item, { item, count: 1, lastBasket: index });
      else if (tally.lastBasket !== index) {
        tally.count++;
        tally.lastBasket = index;
      }
    }
  }
  return rankFrequencies([...tallies.values()], baskets.length, supports);
}

/** Each basket as the ranks of its frequent items. One that has none stays, empty, so that it is still counted. */
export function toRanks(baskets: readonly Basket[], { items }: Pick<ItemRanking, 'items'>): number[][] {
  const ranks = new Map(items.map((item, rank) => [item, rank]));
  const rankOf = (item: string) => ranks.get(item);
  return baskets.map((basket) => sortedIds(basket, rankOf));
}

/** The ids of those items that have one: ascending, each once. */
export function sortedIds(basket: Basket, idOf: (item: string) => number | undefined): number[] {
  if (basket.length > 64) {
    const ids = new Set(basket.map((item) => idOf(item)));
    return [...ids].filter((id) => id !== undefined).sort((a, b) => a - b);
  }
  // On a basket of the usual size, insertion is several times quicker than `sort`.
  const ids: number[] = [];
  for (const item of basket) {
    const id = idOf(item);
    if (id === undefined) continue;
    let at = ids.length;
    while (at > 0 && ids[at - 1] > id) at--;
    if (at > 0 && ids[at - 1] === id) continue;
    ids.push(id);
    for (let index = ids.length - 1; index > at; index--) ids[index] = ids[index - 1];
    ids[at] = id;
  }
  return ids;
}
