// Itemsets that were mined elsewhere, and came back as rows.
import { preview, ThalwegError } from '../../base/errors.ts';
import { type ItemRanking, toRanks } from './item-ranking.ts';
import { type FrequentItemset, type Itemset, Itemsets } from './itemsets.ts';
import type { CountOf } from './subset-counts.ts';
import type { Limits } from './thresholds.ts';
import type { Visit } from './visit.ts';

class Listed extends Itemsets {
  private readonly rows: readonly Itemset[];

  constructor(rows: readonly Itemset[], ranking: ItemRanking, limits: Limits) {
    super(ranking, limits);
    this.rows = rows;
  }

  *visits(): Generator<Visit> {
    const ranked = toRanks(
      this.rows.map(({ items }) => items),
      this.ranking,
    );
    for (const [index, ranks] of ranked.entries()) {
      yield { ranks: Int32Array.from(ranks), length: ranks.length, count: this.rows[index].count };
    }
  }

  /** Rows don't say what was left out of them, so no count is inferred. */
  override subsetCounts(): CountOf {
    return this.storedCounts();
  }
}

/**
 * Rows of itemsets as one miner's result, so that `kind` and `top` choose among all of them.
 *
 * @example
 * groups.global().process((rows, side) => listedItemsets(rows, side.ranking[0], { top: 10 }), { with: { ranking } })
 */
export const listedItemsets = (rows: readonly Itemset[], ranking: ItemRanking, limits: Limits = {}): Itemsets =>
  new Listed(rows, ranking, limits);

/** The rows of a miner's output. Their supports tell how many baskets there were. */
export function itemsetsOfRows(given: Iterable<FrequentItemset>): Itemsets {
  const rows = [...given];
  const basketsOf = (row: FrequentItemset) => Math.round(row?.count / row?.support);
  const baskets = basketsOf(rows[0]);
  const odd = rows.findIndex((row) => !Array.isArray(row?.items) || basketsOf(row) !== baskets);
  if (odd >= 0) {
    const problem = `${preview(rows[odd])} is no itemset, or is of other baskets than the first.`;
    throw new ThalwegError('input', problem, 'Give the rows of one window, each with items, count and support.');
  }
  return new Listed(rows, { baskets, minCount: 1, items: [...new Set(rows.flatMap(({ items }) => items))] }, {});
}
