// The first pass of SON (Savasere, Omiecinski and Navathe, 1995) mines each chunk at its share of the threshold.
import { type Basket, type ItemRanking, toRanks } from './item-ranking.ts';
import { minCount } from './thresholds.ts';

/** The ranking for a chunk. An itemset that is frequent in the whole reaches this threshold in at least one. */
export function chunkRanking(ranking: ItemRanking, baskets: number): ItemRanking {
  return { ...ranking, baskets, minCount: Math.max(1, minCount(ranking.minCount / ranking.baskets, baskets)) };
}

/** A chunk in which a frequent itemset is expected less often than this nominates nearly every subset of its baskets. */
const LEAST_PER_CHUNK = 5;

/** Deals one share of the baskets, as ranks, over at most `chunks` chunks: over fewer where they would be too small. */
export function dealRanks(
  share: readonly Basket[],
  { key, ranking: [ranking] }: { key: number; ranking: readonly ItemRanking[] },
  chunks: number,
): { chunk: number; ranks: number[] }[] {
  const usable = Math.max(1, Math.min(chunks, Math.floor(ranking.minCount / LEAST_PER_CHUNK)));
  return toRanks(share, ranking).map((ranks, index) => ({ chunk: (key + index) % usable, ranks }));
}
