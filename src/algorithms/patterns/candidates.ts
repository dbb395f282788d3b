// The second pass of SON and BonGar: every chunk counts the same candidates, and the counts are added up.
//
// A subset of a candidate is a candidate, so only the maximal ones travel. Every task unfolds them in the same order,
// and a count needs no name: its place says whose it is.
import { Lattice } from './apriori.ts';
import { type Block, rowsOf } from './chunks.ts';
import { Covers } from './covers.ts';
import { GrownItemsets } from './fp-growth.ts';
import { fpTree } from './fp-tree.ts';
import type { ItemRanking, Ranks } from './item-ranking.ts';
import { Itemsets } from './itemsets.ts';
import { checkCandidates, type Limits, mostCandidates } from './thresholds.ts';
import type { Visit } from './visit.ts';

/** The counts of a run of candidates. It is small enough to be one message. */
export interface CountPage {
  page: number;
  counts: Int32Array;
}

const PAGE = 16_384;

export function addCounts(a: CountPage, b: CountPage): CountPage {
  return { page: a.page, counts: a.counts.map((count, index) => count + b.counts[index]) };
}

export class Candidates {
  private readonly ranking: ItemRanking;
  private readonly limits: Limits;
  /** Baskets in which an itemset occurs exactly if it is a candidate. */
  private readonly rows: Ranks[];

  constructor(maximal: readonly Ranks[], ranking: ItemRanking, limits: Limits) {
    this.ranking = ranking;
    this.limits = limits;
    this.rows = [...maximal, ...ranking.items.map((_, rank) => [rank])];
  }

  /** How many of a chunk's baskets hold each candidate. */
  count(chunk: readonly Block[]): Iterable<CountPage> {
    return this.pages(this.unfold(), chunk);
  }

  /** The same for the negative border (Toivonen, 1996): the itemsets that are no candidates, though all their subsets are. */
  countBorder(chunk: readonly Block[]): Iterable<CountPage> {
    return this.pages(this.border(), chunk);
  }

  /** The candidates that are frequent, given the sums of all chunks' pages. */
  frequent(pages: readonly CountPage[]): Itemsets {
    const counts = pages.toSorted((a, b) => a.page - b.page).map((page) => page.counts);
    return new Recounted(() => this.unfold(), counts, this.ranking, this.limits);
  }

  private unfold(): Iterable<Visit> {
    const { rows, ranking, limits } = this;
    const subsets = new GrownItemsets(fpTree(rows, ranking), { ...ranking, minCount: 1 }, limits);
    checkCandidates(subsets.tally(mostCandidates(limits)).total, limits);
    return subsets.visits();
  }

  private *border(): Generator<Omit<Visit, 'count'>> {
    const lattice = new Lattice(this.rows, { ...this.ranking, minCount: 1 }, { ...this.limits, countOnly: true });
    while (lattice.canGrow) yield* lattice.sift(lattice.prune(lattice.join()));
  }

  /** There is always a last page, if only an empty one, so that a window without candidates still has a result. */
  private *pages(itemsets: Iterable<Omit<Visit, 'count'>>, chunk: readonly Block[]): Generator<CountPage> {
    const covers = Covers.of(rowsOf(chunk));
    const counts = new Int32Array(PAGE);
    let page = 0;
    let filled = 0;
    for (const { ranks, length } of itemsets) {
      counts[filled++] = covers.count(ranks, length);
      if (filled < PAGE) continue;
      checkCandidates((page + 1) * PAGE, this.limits);
      yield { page: page++, counts: counts.slice() };
      filled = 0;
    }
    yield { page, counts: counts.slice(0, filled) };
  }
}

class Recounted extends Itemsets {
  private readonly candidates: () => Iterable<Visit>;
  private readonly pages: readonly Int32Array[];

  constructor(candidates: () => Iterable<Visit>, pages: readonly Int32Array[], ranking: ItemRanking, limits: Limits) {
    super(ranking, limits);
    this.candidates = candidates;
    this.pages = pages;
  }

  *visits(): Generator<Visit> {
    let place = 0;
    for (const { ranks, length } of this.candidates()) {
      const count = this.pages[Math.floor(place / PAGE)][place++ % PAGE];
      if (count >= this.ranking.minCount) yield { ranks, length, count };
    }
  }
}

/** Every subset of the given itemsets, and every frequent item. */
export function candidatesOf(
  { maximal, ranking: [ranking] }: { maximal: readonly Ranks[]; ranking: readonly ItemRanking[] },
  limits: Limits,
): Candidates {
  return new Candidates(maximal, ranking, limits);
}
