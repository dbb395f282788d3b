// Chooses among the frequent itemsets: the closed ones (Pasquier et al., 1999), the maximal ones (Bayardo, 1998), or
// the most frequent. Tested against the definitions in test/oracles/itemsets.ts.
import { Covers } from './covers.ts';
import { compareText, type ItemRanking } from './item-ranking.ts';
import { keepMaximal } from './maximal.ts';
import { checkCandidates, type Limits } from './thresholds.ts';
import { namer, sortedRanks, type Visit } from './visit.ts';

/** An itemset that is held in memory. Its ranks ascend. */
export interface Held {
  ranks: number[];
  count: number;
}

/** Whether an itemset is still wanted. If it is not, neither is any superset, so a search may turn back there. */
export type Wanted = (count: number, length: number) => boolean;

/** A miner's itemsets, before any choice. */
export interface Search {
  readonly ranking: ItemRanking;
  /** Every wanted itemset, and perhaps others. */
  visits(wanted?: Wanted): Iterable<Visit>;
  /** Every closed itemset of at least this count, or every maximal one, and perhaps other frequent ones. */
  contenders(kind: 'closed' | 'maximal', least: number): Iterable<Visit>;
}

/** Whether the result is a choice that depends on the other itemsets. */
export const isSelective = ({ kind = 'all', top }: Limits): boolean => kind !== 'all' || top !== undefined;

const commonerFirst = (a: Held, b: Held) => b.count - a.count || a.ranks.length - b.ranks.length;

function hold(visits: Iterable<Visit>, least: number, limits: Limits): Held[] {
  const held: Held[] = [];
  for (const visit of visits) {
    if (visit.count >= least) checkCandidates(held.push({ ranks: sortedRanks(visit), count: visit.count }), limits);
  }
  return held;
}

function outermost(sets: readonly Held[]): Held[] {
  const kept = new Set(keepMaximal(sets.map(({ ranks }) => ranks)));
  return sets.filter(({ ranks }) => kept.has(ranks));
}

/** An itemset is closed if it lies inside no other of the same count. */
function closed(search: Search, least: number, limits: Limits): Held[] {
  const byCount = new Map<number, Held[]>();
  for (const set of hold(search.contenders('closed', least), least, limits)) {
    if (!byCount.get(set.count)?.push(set)) byCount.set(set.count, [set]);
  }
  return [...byCount.values()].flatMap(outermost);
}

/** The `top` commonest and those that tie with the last. The bar rises as they are found, which cuts the search short. */
function commonest(search: Search, top: number, limits: Limits): Held[] {
  let best: Held[] = [];
  let bar = { count: 0, length: Infinity };
  const wanted: Wanted = (count, length) => count > bar.count || (count === bar.count && length <= bar.length);
  let room = top;
  for (const visit of search.visits(wanted)) {
    if (visit.length < (limits.minLength ?? 1) || !wanted(visit.count, visit.length)) continue;
    checkCandidates(best.push({ ranks: sortedRanks(visit), count: visit.count }), limits);
    if (best.length < room) continue;
    const last = best.sort(commonerFirst)[top - 1];
    bar = { count: last.count, length: last.ranks.length };
    best = best.filter(({ count, ranks }) => wanted(count, ranks.length));
    room = 2 * best.length;
  }
  return best;
}

function choose(search: Search, limits: Limits): Held[] {
  const { kind = 'all', top, minLength = 1 } = limits;
  const { baskets, minCount } = search.ranking;
  const isLong = ({ ranks }: Held) => ranks.length >= minLength;
  if (kind === 'all') return commonest(search, top as number, limits);
  if (kind === 'maximal') return outermost(hold(search.contenders(kind, minCount), minCount, limits)).filter(isLong);
  // Being closed does not depend on the threshold, so it is lowered only until there are enough.
  for (let least = top === undefined ? minCount : baskets; ; least = Math.floor(0.7 * least)) {
    const found = closed(search, Math.max(least, minCount), limits).filter(isLong);
    if (least <= minCount || found.length >= (top as number)) return found;
  }
}

/** The itemsets that `kind`, `minLength` and `top` ask for: the commonest first, then the shorter, then by their text. */
export function select(search: Search, limits: Limits): Held[] {
  const itemsOf = namer(search.ranking.items);
  const named = choose(search, limits).map((set) => ({ ...set, items: itemsOf(set.ranks, set.ranks.length) }));
  const byText = (a: readonly string[], b: readonly string[]) => {
    const at = a.findIndex((item, place) => item !== b[place]);
    return at < 0 ? 0 : compareText(a[at], b[at]);
  };
  return named.sort((a, b) => commonerFirst(a, b) || byText(a.items, b.items)).slice(0, limits.top);
}

/** Counts any itemset that at least `least` baskets hold: it is as common as the commonest closed itemset around it. */
export function countsFromClosed(search: Search, least: number, limits: Limits): (ranks: number[]) => number {
  const sets = hold(search.contenders('closed', least), least, limits).sort(commonerFirst);
  const covers = Covers.of(sets.map(({ ranks }) => ranks));
  return (ranks) => sets[covers.firstWith(ranks)].count;
}
