// Apriori (Agrawal and Srikant, 1994): the frequent itemsets of each length give the candidates of the next.
//
// It counts every frequent itemset by itself and holds them all, at 12 bytes each, so dense data is slow. In return, the
// count of any itemset can be looked up afterwards, which is what association rules need.
import { checkedOptions } from '../checked-options.ts';
import { Covers } from './covers.ts';
import { type Basket, type ItemRanking, type Ranks, rankItems, toRanks } from './item-ranking.ts';
import { Itemsets, leavesOut } from './itemsets.ts';
import { Level } from './level.ts';
import type { CountOf } from './subset-counts.ts';
import { checkCandidates, checkItemsets, type Limits, type Supports, thresholdParams } from './thresholds.ts';
import type { Visit } from './visit.ts';

/** The first `length` of `ranks`, ascending: itemset `parent` of the last level, and one more item. */
export interface Candidate {
  ranks: Int32Array;
  length: number;
  parent: number;
}

export class Lattice extends Itemsets {
  /** `levels[k]` has the itemsets of k + 1 items. */
  private readonly levels: Level[] = [];
  private readonly covers: Covers;
  private size = 0;

  constructor(rows: readonly Ranks[], ranking: ItemRanking, limits: Limits) {
    super(ranking, limits);
    this.covers = Covers.of(rows);
  }

  /** Whether a longer itemset may yet be frequent. */
  get canGrow(): boolean {
    return this.levels.length < (this.limits.maxLength ?? Infinity) && this.levels.at(-1)?.size !== 0;
  }

  /** Joins the itemsets of the last level that differ only in their last item. At first, it gives every item. */
  *join(): Generator<Candidate> {
    const length = this.levels.length + 1;
    if (length === 1) {
      for (const rank of this.ranking.items.keys()) yield { ranks: Int32Array.of(rank), length, parent: 0 };
      return;
    }
    const level = this.levels[length - 2];
    for (const { ranks, place, parent } of this.walk(length - 1)) {
      for (let sibling = place + 1; sibling < level.starts[parent + 1]; sibling++) {
        ranks[length - 1] = level.ranks[sibling];
        yield { ranks, length, parent: place };
      }
    }
  }

  /** Drops each candidate that has an infrequent subset. The two that it was joined from need no look. */
  *prune(candidates: Iterable<Candidate>): Generator<Candidate> {
    const level = this.levels[this.levels.length - 1];
    // The places of the parent's own subsets, which all of its candidates share.
    const stems = new Int32Array(Math.max(0, this.levels.length - 1));
    let parent = -1;
    for (const candidate of candidates) {
      const { ranks, length } = candidate;
      if (candidate.parent !== parent) {
        parent = candidate.parent;
        for (let gap = 0; gap < stems.length; gap++) stems[gap] = this.find(ranks, length - 1, 1 << gap);
      }
      let found = 0;
      while (found < stems.length && level.find(stems[found], ranks[length - 1]) >= 0) found++;
      if (found === stems.length) yield candidate;
    }
  }

  /** Counts the candidates, and makes the next level of the frequent ones. */
  keepFrequent(candidates: Iterable<Candidate>): void {
    for (const _ of this.sift(candidates));
  }

  /** Like `keepFrequent`, and gives those that fell short: the negative border. */
  *sift(candidates: Iterable<Candidate>): Generator<Candidate> {
    const level = new Level(this.levels.at(-1)?.size ?? 1);
    for (const candidate of candidates) {
      const { ranks, length, parent } = candidate;
      const count = this.covers.count(ranks, length);
      if (count < this.ranking.minCount) yield candidate;
      else {
        this.size++;
        if (!leavesOut(this.limits)) checkItemsets(this.size, this.limits);
        checkCandidates(this.size, this.limits);
        level.push(parent, ranks[length - 1], count);
      }
    }
    level.close();
    this.levels.push(level);
  }

  /** Shortest first, and with ascending ranks. */
  *visits(): Generator<Visit> {
    for (const [depth, { counts }] of this.levels.entries()) {
      for (const { ranks, place } of this.walk(depth + 1)) yield { ranks, length: depth + 1, count: counts[place] };
    }
  }

  protected override lengths(): [number, number][] {
    return this.levels.map((level, depth) => [depth + 1, level.size]);
  }

  /** The itemsets that lie inside no other. */
  *maximal(): Generator<number[]> {
    let inside = new Uint8Array(this.levels.at(-1)?.size ?? 0);
    for (let length = this.levels.length; length > 0; length--) {
      const shorter = new Uint8Array(this.levels[length - 2]?.size ?? 1);
      for (const { ranks, place } of this.walk(length)) {
        if (!inside[place]) yield Array.from(ranks.subarray(0, length));
        for (let gap = 0; gap < length; gap++) shorter[this.find(ranks, length, 1 << gap)] = 1;
      }
      inside = shorter;
    }
  }

  override subsetCounts(): CountOf {
    return (ranks, length, gaps) => this.countOf(ranks, length, gaps);
  }

  /** The count of a frequent itemset without the places that are set in `gaps`. Some item must remain. */
  countOf(ranks: ArrayLike<number>, length: number, gaps: number): number {
    let remaining = length;
    for (let bits = gaps; bits !== 0; bits &= bits - 1) remaining--;
    return this.levels[remaining - 1].counts[this.find(ranks, length, gaps)];
  }

  /** The place of such a subset in its level. 32 bits will do: a longer itemset has more subsets than memory holds. */
  private find(ranks: ArrayLike<number>, length: number, gaps: number): number {
    let place = 0;
    for (let index = 0, depth = 0; index < length; index++) {
      if ((gaps & (1 << index)) === 0) place = this.levels[depth++].find(place, ranks[index]);
    }
    return place;
  }

  /** The itemsets of one length in order, each with its own place and its parent's. `ranks` has room for one more. */
  private *walk(length: number): Generator<{ ranks: Int32Array; place: number; parent: number }> {
    const ranks = new Int32Array(length + 1);
    const places = new Int32Array(length + 1); // That of the prefix of each length.
    for (let place = 0; place < this.levels[length - 1].size; place++) {
      places[length] = place;
      for (let depth = length - 1; depth >= 0; depth--) {
        const level = this.levels[depth];
        ranks[depth] = level.ranks[places[depth + 1]];
        while (level.starts[places[depth] + 1] <= places[depth + 1]) places[depth]++;
      }
      yield { ranks, place, parent: places[length - 1] };
    }
  }
}

/** An empty lattice over these baskets, to be grown one level at a time. */
export const itemsetLattice = (rows: readonly Ranks[], ranking: ItemRanking, limits: Limits = {}): Lattice =>
  new Lattice(rows, ranking, limits);

/** Apriori on baskets that are already ranks. */
export function levelByLevel(rows: readonly Ranks[], ranking: ItemRanking, limits: Limits = {}): Lattice {
  const lattice = new Lattice(rows, ranking, limits);
  while (lattice.canGrow) lattice.keepFrequent(lattice.prune(lattice.join()));
  return lattice;
}

/**
 * The frequent itemsets of these baskets, by Apriori, shortest first.
 *
 *     [...apriori([['a', 'b'], ['a']], { minSupport: 1 })] // [{ items: ['a'], count: 2, support: 1 }]
 */
export function apriori(baskets: readonly Basket[], options: Supports & Limits): Lattice {
  const checked = { ...options, ...checkedOptions('apriori', thresholdParams, options) };
  const ranking = rankItems(baskets, checked);
  return levelByLevel(toRanks(baskets, ranking), ranking, checked);
}
