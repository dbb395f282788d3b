// FP-growth (Han, Pei and Yin, 2000): each frequent item is extended within the tree of the baskets that hold it.
//
// An item that is in all of those baskets, a "perfect extension", changes no count, so the search sets it aside instead
// of branching on it. That is why dense data is counted in a moment, though it has millions of itemsets. Where long
// baskets overlap only in part, the time still grows exponentially as the support falls.
import { checkedOptions } from '../checked-options.ts';
import { type Bundle, binomials, note, noted } from './bundles.ts';
import { FpTree, fpTree } from './fp-tree.ts';
import { type Basket, type ItemRanking, rankItems, toRanks } from './item-ranking.ts';
import { Itemsets } from './itemsets.ts';
import { keepMaximal } from './maximal.ts';
import { isSelective, type Wanted } from './selection.ts';
import {
  checkCandidates,
  type Limits,
  mostCandidates,
  mostItemsets,
  type Supports,
  thresholdParams,
} from './thresholds.ts';
import type { Visit } from './visit.ts';

export interface GrowthOptions extends Limits {
  /**
   * Keeps the itemsets whose rarest item has such a rank: one group's share of the work. A group can't see the others'
   * itemsets, so with `kind` or `top` it gives those that may be chosen, for `listedItemsets` to choose among.
   */
  endsIn?: (rank: number) => boolean;
}

/** Itemsets are counted before they are listed. Bundles of up to this many numbers are noted, to spare a second search. */
const MOST_NOTES = 2_000_000;

/** The limits of one group. What it finds closed or maximal may not be, so it can't tell which are the `top` of those. */
function limitsOfGroup(options: GrowthOptions): Limits {
  if (!options.endsIn || !isSelective(options)) return options;
  return { ...options, maxItemsets: Infinity, top: (options.kind ?? 'all') === 'all' ? options.top : undefined };
}

export class GrownItemsets extends Itemsets {
  private readonly tree: FpTree;
  private readonly endsIn: (rank: number) => boolean;
  private readonly maxLength: number;
  private notes?: number[];

  constructor(tree: FpTree, ranking: ItemRanking, options: GrowthOptions) {
    super(ranking, limitsOfGroup(options));
    this.tree = tree;
    this.endsIn = options.endsIn ?? (() => true);
    this.maxLength = Math.min(options.maxLength ?? Infinity, tree.items);
  }

  /** The search itself, depth first. It keeps one tree for each depth, and reuses it. */
  private *search(wanted?: Wanted): Generator<Bundle> {
    const { minCount } = this.ranking;
    const [ranks, perfect] = [new Int32Array(this.tree.items), new Int32Array(this.tree.items)];
    const frames = [{ tree: this.tree, next: 0, extras: 0 }];

    for (let depth = 0; depth >= 0; ) {
      const frame = frames[depth];
      const { tree } = frame;
      const item = frame.next++;
      if (item === tree.items) {
        depth--;
        continue;
      }
      const count = tree.supports[item];
      if (depth === 0 && (count < minCount || !this.endsIn(item))) continue;
      if (wanted?.(count, depth + 1) === false) continue;
      ranks[depth] = tree.ranks[item];

      let { extras } = frame;
      let grows = false;
      if (item > 0 && depth + 1 < this.maxLength) {
        tree.gather(item);
        for (let earlier = 0; earlier < item; earlier++) {
          if (tree.together[earlier] === count) perfect[extras++] = tree.ranks[earlier];
          else if (tree.together[earlier] >= minCount) grows = true;
        }
      }
      const length = depth + 1;
      if (grows) {
        frames[++depth] ??= { tree: new FpTree(), next: 0, extras };
        frames[depth].next = 0;
        frames[depth].extras = extras;
        tree.project(item, minCount, frames[depth].tree);
      }
      yield { ranks, length, count, perfect, extras, grows };
    }
  }

  visits(wanted?: Wanted): Generator<Visit> {
    return this.members(this.notes ? noted(this.notes, this.tree.items) : this.search(wanted), wanted);
  }

  private *members(bundles: Iterable<Bundle>, wanted?: Wanted): Generator<Visit> {
    const picks = new Int32Array(this.tree.items);
    for (const { ranks, length: core, count, perfect, extras } of bundles) {
      yield { ranks, length: core, count };
      for (let length = core, pick = 0; ; ) {
        if (pick < extras && length < this.maxLength && wanted?.(count, length + 1) !== false) {
          picks[length] = pick;
          ranks[length++] = perfect[pick++];
          yield { ranks, length, count };
        } else if (length > core) pick = picks[--length] + 1;
        else break;
      }
    }
  }

  /** Only the longest members of a bundle can be closed, and of a bundle that grows, only those at `maxLength` maximal. */
  override *contenders(kind: 'closed' | 'maximal', least: number): Generator<Visit> {
    for (const bundle of this.search((count) => count >= least)) {
      const { ranks, length, count, perfect, extras, grows } = bundle;
      if (length + extras > this.maxLength) {
        for (const member of this.members([bundle])) if (member.length === this.maxLength) yield member;
      } else if (kind === 'closed' || !grows || length + extras === this.maxLength) {
        ranks.set(perfect.subarray(0, extras), length);
        yield { ranks, length: length + extras, count };
      }
    }
  }

  /** How many itemsets of `shortest` items or more there are, in all and of each length. It stops once they are more than `most`. */
  tally(most: number, shortest = 1): { total: number; byLength: Float64Array } {
    const byLength = new Float64Array(this.maxLength + 1);
    const choices: number[][] = [];
    let total = 0;
    let notes: number[] | undefined = this.limits.countOnly ? undefined : [];
    for (const bundle of this.search()) {
      const { length, extras } = bundle;
      if (notes && note(bundle, notes) > MOST_NOTES) notes = undefined;
      choices[extras] ??= binomials(extras);
      const ways = choices[extras];
      for (
        let added = Math.max(0, shortest - length);
        added < ways.length && length + added <= this.maxLength;
        added++
      ) {
        byLength[length + added] += ways[added];
        total += ways[added];
      }
      if (total > most) return { total, byLength };
    }
    this.notes = notes;
    return { total, byLength };
  }

  protected override lengths(): Iterable<[number, number]> {
    return this.tally(mostItemsets(this.limits), this.limits.minLength).byLength.entries();
  }

  /** Frequent sets, none inside another, whose subsets of up to `maxLength` items are exactly the itemsets. */
  maximal(): number[][] {
    checkCandidates(this.tally(mostCandidates(this.limits)).total, this.limits);
    const leaves: number[][] = [];
    for (const { ranks, length, perfect, extras, grows } of this.search()) {
      if (grows) continue;
      leaves.push([...ranks.subarray(0, length), ...perfect.subarray(0, extras)].sort((a, b) => a - b));
    }
    return keepMaximal(leaves);
  }
}

/** The frequent itemsets of a tree. Nothing is searched until they are read. */
export const growItemsets = (tree: FpTree, ranking: ItemRanking, options: GrowthOptions = {}): GrownItemsets =>
  new GrownItemsets(tree, ranking, options);

/**
 * The frequent itemsets of these baskets, by FP-growth.
 *
 *     [...fpGrowth([['a', 'b'], ['a']], { minSupport: 1 })] // [{ items: ['a'], count: 2, support: 1 }]
 */
export function fpGrowth(baskets: readonly Basket[], options: Supports & Limits): GrownItemsets {
  const checked = { ...options, ...checkedOptions('fpGrowth', thresholdParams, options) };
  const ranking = rankItems(baskets, checked);
  return growItemsets(fpTree(toRanks(baskets, ranking), ranking), ranking, checked);
}
