// The result of every miner: itemsets that are counted first, and built only as they are read.
import { compareText, type ItemRanking } from './item-ranking.ts';
import { checkItemsets, type Limits } from './thresholds.ts';

export interface Itemset {
  /** Sorted as text. */
  items: string[];
  count: number;
}

export interface FrequentItemset extends Itemset {
  support: number;
}

export interface ItemsetSummary {
  baskets: number;
  itemsets: number;
  byLength: Record<number, number>;
}

/** An itemset as a kernel passes it on: the first `length` of `ranks`, in any order, until the next one is asked for. */
export interface Visit {
  ranks: Int32Array;
  length: number;
  count: number;
}

export abstract class Itemsets implements Iterable<FrequentItemset> {
  readonly ranking: ItemRanking;
  protected readonly limits: Limits;

  constructor(ranking: ItemRanking, limits: Limits) {
    this.ranking = ranking;
    this.limits = limits;
  }

  /** Every itemset, in an order that depends only on the baskets. */
  abstract visits(): Iterable<Visit>;

  /** How many itemsets there are of each length. It may stop once they are over the limit. */
  protected abstract lengths(): Iterable<[length: number, itemsets: number]>;

  /** Counts the itemsets without building them, and throws if they are more than `maxItemsets`. */
  summary(): ItemsetSummary {
    return summaryOf(this.lengths(), this.ranking.baskets, this.limits);
  }

  /** A result that is too large is refused before its first itemset, never cut short. */
  *[Symbol.iterator](): Iterator<FrequentItemset> {
    const { baskets } = this.summary();
    const itemsOf = namer(this.ranking.items);
    for (const { ranks, length, count } of this.visits()) {
      yield { items: itemsOf(ranks, length), count, support: count / baskets };
    }
  }
}

function summaryOf(lengths: Iterable<[number, number]>, baskets: number, limits: Limits): ItemsetSummary {
  const summary: ItemsetSummary = { baskets, itemsets: 0, byLength: {} };
  for (const [length, itemsets] of lengths) {
    if (itemsets > 0) summary.byLength[length] = (summary.byLength[length] ?? 0) + itemsets;
    summary.itemsets += itemsets;
  }
  checkItemsets(summary.itemsets, limits);
  return summary;
}

/** Adds up the summaries of groups that share no itemset, and throws if the sum is more than `maxItemsets`. */
export function addSummaries(parts: readonly ItemsetSummary[], ranking: ItemRanking, limits: Limits): ItemsetSummary {
  const lengths = parts
    .flatMap((part) => Object.entries(part.byLength))
    .map(([length, itemsets]): [number, number] => [Number(length), itemsets]);
  return summaryOf(lengths, ranking.baskets, limits);
}

/** Turns ranks back into items, sorted as text. The items are compared once, here, and as integers from then on. */
export function namer(items: readonly string[]): (ranks: Int32Array, length: number) => string[] {
  const byText = items.map((_, rank) => rank).sort((a, b) => compareText(items[a], items[b]));
  const names = byText.map((rank) => items[rank]);
  const placeOf = new Int32Array(items.length);
  for (const [place, rank] of byText.entries()) placeOf[rank] = place;
  const places = new Int32Array(items.length);

  return (ranks, length) => {
    for (let index = 0; index < length; index++) {
      const place = placeOf[ranks[index]];
      let at = index;
      for (; at > 0 && places[at - 1] > place; at--) places[at] = places[at - 1];
      places[at] = place;
    }
    const named = new Array<string>(length);
    for (let index = 0; index < length; index++) named[index] = names[places[index]];
    return named;
  };
}
