// The result of every miner: itemsets that are counted first, and built only as they are read.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { ItemRanking } from './item-ranking.ts';
import { countsFromClosed, type Held, isSelective, select, type Wanted } from './selection.ts';
import { type CountOf, SubsetCounts } from './subset-counts.ts';
import { checkCandidates, checkItemsets, type Limits } from './thresholds.ts';
import { namer, sortedRanks, type Visit } from './visit.ts';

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

export abstract class Itemsets implements Iterable<FrequentItemset> {
  readonly ranking: ItemRanking;
  protected readonly limits: Limits;
  #selected: Held[] | undefined;

  constructor(ranking: ItemRanking, limits: Limits) {
    this.ranking = ranking;
    this.limits = limits;
  }

  /** Every frequent itemset, in an order that depends only on the baskets. It may skip those that are not `wanted`. */
  abstract visits(wanted?: Wanted): Iterable<Visit>;

  /** Itemsets among which are all the closed or maximal ones of a least count. */
  contenders(_kind: 'closed' | 'maximal', _least: number): Iterable<Visit> {
    return this.visits();
  }

  /** How many frequent itemsets there are of each length. It may stop once they are over the limit. */
  protected lengths(): Iterable<[length: number, itemsets: number]> {
    return lengthsOf(this.visits());
  }

  /** The itemsets of the result: those that `kind`, `minLength` and `top` leave. */
  *chosen(): Generator<Visit> {
    if (isSelective(this.limits)) {
      for (const { ranks, count } of this.#select())
        yield { ranks: Int32Array.from(ranks), length: ranks.length, count };
    } else {
      for (const visit of this.visits()) if (visit.length >= (this.limits.minLength ?? 1)) yield visit;
    }
  }

  /** A way to count any subset of an itemset of the result. */
  subsetCounts(): CountOf {
    if (!isSelective(this.limits)) return this.storedCounts();
    const least = this.#select().at(-1)?.count ?? Infinity;
    return new SubsetCounts(countsFromClosed(this, least, this.limits)).countOf;
  }

  /** The counts of all frequent itemsets, held in memory. */
  protected storedCounts(): CountOf {
    checkCandidates(this.summary().itemsets, this.limits);
    const counts = new SubsetCounts((ranks) => {
      const missing = preview(ranks.map((rank) => this.ranking.items[rank]));
      throw new ThalwegError(
        'input',
        `A rule needs the count of ${missing}, which is not among the itemsets.`,
        "Give all the frequent itemsets, or a miner's result itself rather than a list of some of its rows.",
      );
    });
    for (const visit of this.visits()) counts.set(sortedRanks(visit), visit.count);
    return counts.countOf;
  }

  #select(): Held[] {
    this.#selected ??= select(this, this.limits);
    return this.#selected;
  }

  /** Counts the itemsets without building them, and throws if they are more than `maxItemsets`. */
  summary(): ItemsetSummary {
    const lengths = isSelective(this.limits) ? lengthsOf(this.chosen()) : this.lengths();
    return summaryOf(lengths, this.ranking.baskets, this.limits);
  }

  /** A result that is too large is refused before its first itemset, never cut short. */
  *[Symbol.iterator](): Iterator<FrequentItemset> {
    const { baskets } = this.summary();
    const itemsOf = namer(this.ranking.items);
    for (const { ranks, length, count } of leavesOut(this.limits) ? this.chosen() : this.visits()) {
      yield { items: itemsOf(ranks, length), count, support: count / baskets };
    }
  }
}

/** Whether the result may have fewer itemsets than are frequent. */
export const leavesOut = (limits: Limits): boolean => isSelective(limits) || (limits.minLength ?? 1) > 1;

function lengthsOf(visits: Iterable<Visit>): Iterable<[number, number]> {
  const byLength: number[] = [];
  for (const { length } of visits) byLength[length] = (byLength[length] ?? 0) + 1;
  return Array.from(byLength, (itemsets = 0, length) => [length, itemsets]);
}

function summaryOf(lengths: Iterable<[number, number]>, baskets: number, limits: Limits): ItemsetSummary {
  const summary: ItemsetSummary = { baskets, itemsets: 0, byLength: {} };
  for (const [length, itemsets] of lengths) {
    if (itemsets === 0 || length < (limits.minLength ?? 1)) continue;
    summary.byLength[length] = (summary.byLength[length] ?? 0) + itemsets;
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
