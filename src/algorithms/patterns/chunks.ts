// How the parallel miners hand baskets around: as ranks, many to a record.
import { levelByLevel } from './apriori.ts';
import { type Basket, type ItemRanking, type Ranks, toRanks } from './item-ranking.ts';
import { type Limits, minCount } from './thresholds.ts';

/** Some baskets, and the key of the chunk or group that they are for. */
export interface Block {
  key: number;
  rows: Ranks[];
}

/** What `process` gives beside a share of the baskets. */
interface Side {
  key: number;
  ranking: readonly ItemRanking[];
}

/** About how many ranks a block holds. */
const BLOCK = 2000;

/** A chunk in which a frequent itemset is expected less often than this nominates nearly every subset of its baskets. */
const LEAST_PER_CHUNK = 5;

function* inBlocks(keyed: Iterable<[key: number, row: Ranks]>): Generator<Block> {
  const open = new Map<number, Block & { size: number }>();
  for (const [key, row] of keyed) {
    const block = open.get(key) ?? { key, rows: [], size: 0 };
    if (block.rows.push(row) === 1) open.set(key, block);
    block.size += row.length + 1;
    if (block.size < BLOCK) continue;
    open.delete(key);
    yield { key, rows: block.rows };
  }
  for (const { key, rows } of open.values()) yield { key, rows };
}

export const rowsOf = (blocks: readonly Block[]): Ranks[] => blocks.flatMap((block) => block.rows);

/** Deals a share of the baskets over `chunks` chunks, or over fewer where they would be too small to mine. */
export function dealToChunks(
  share: readonly Basket[],
  { key, ranking: [ranking] }: Side,
  chunks: number,
): Iterable<Block> {
  const usable = Math.max(1, Math.min(chunks, Math.floor(ranking.minCount / LEAST_PER_CHUNK)));
  return inBlocks(toRanks(share, ranking).map((row, index) => [(key + index) % usable, row]));
}

/** The maximal itemsets of a chunk, by Apriori at the chunk's share of the threshold (Savasere et al., 1995). */
export function mineChunk(chunk: readonly Block[], ranking: ItemRanking, limits: Limits): Iterable<number[]> {
  const rows = rowsOf(chunk);
  const share = Math.max(1, minCount(ranking.minCount / ranking.baskets, rows.length));
  // They are only candidates, so maxItemsets is not their limit.
  return levelByLevel(rows, { ...ranking, minCount: share }, { ...limits, maxItemsets: Infinity }).maximal();
}

/** Gives each group a basket's longest prefix that ends in it, which holds all its shorter ones (Li et al., 2008). */
export function longestPrefixes(rows: readonly Ranks[], groupOf: (rank: number) => number): Iterable<Block> {
  function* prefixes(): Generator<[number, Ranks]> {
    const lastServed = new Map<number, number>();
    for (const [index, row] of rows.entries()) {
      for (let end = row.length; end > 0; end--) {
        const group = groupOf(row[end - 1]);
        if (lastServed.get(group) === index) continue;
        lastServed.set(group, index);
        yield [group, row.slice(0, end)];
      }
    }
  }
  return inBlocks(prefixes());
}
