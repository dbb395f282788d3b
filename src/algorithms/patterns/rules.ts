// Association rules (Agrawal and Srikant, 1994): a frequent itemset, split into a condition and what tends to follow.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import { type FrequentItemset, type Itemset, Itemsets } from './itemsets.ts';
import { itemsetsOfRows } from './listed.ts';
import type { CountOf } from './subset-counts.ts';
import { figure } from './thresholds.ts';
import { namer, sortedRanks } from './visit.ts';

export interface Rule {
  antecedent: string[];
  consequent: string[];
  /** How many baskets hold both sides. */
  count: number;
  support: number;
  /** The share of the antecedent's baskets that hold the consequent too. */
  confidence: number;
  /** The confidence over the consequent's own support: 1 where the two sides are independent. */
  lift: number;
}

export const ruleParams = {
  minConfidence: z
    .number()
    .min(0)
    .max(1)
    .default(0.5)
    .describe("The share of an antecedent's baskets that must follow a rule"),
  maxRules: z.int().positive().default(10_000_000).describe('A window with more rules stops the run'),
};

export interface RuleOptions {
  minConfidence: number;
  maxRules?: number;
}

export function ruleOf(antecedent: Itemset, consequent: Itemset, count: number, baskets: number): Rule {
  return {
    antecedent: antecedent.items,
    consequent: consequent.items,
    count,
    support: count / baskets,
    confidence: count / antecedent.count,
    lift: (count * baskets) / (antecedent.count * consequent.count),
  };
}

/** A rule as one line: `[20] ===> [11,2]  #SUP: 42  #CONF: 0.6`. */
export function describeRule({ antecedent, consequent, count, confidence }: Rule): string {
  return `[${antecedent}] ===> [${consequent}]  #SUP: ${count}  #CONF: ${Number(confidence.toPrecision(4))}`;
}

export function checkRules(count: number, { maxRules = Infinity }: { maxRules?: number }, of = ''): void {
  if (count <= maxRules) return;
  throw new ThalwegError(
    'input',
    `There are more than ${figure(maxRules)} rules${of}, which is the limit maxRules.`,
    'Raise minConfidence or minSupport, or set maxLength (3 or 4 is usual). A higher maxRules lists them all.',
  );
}

/** The places of an itemset's items are the bits of one integer. */
const LONGEST = 30;

/** Each confident split of each itemset. The set bits of `moved` are the places of the consequent's items. */
function* splits(itemsets: Itemsets, countOf: CountOf, minConfidence: number) {
  for (const visit of itemsets.chosen()) {
    const [{ length, count }, ranks] = [visit, sortedRanks(visit)];
    if (length > LONGEST) {
      const problem = `An itemset has ${length} items, and rules are made of those with up to ${LONGEST}.`;
      throw new ThalwegError('input', problem, 'Set maxLength (3 or 4 is usual).');
    }
    const everything = 2 ** length - 1;
    // Moving one more item to the consequent can only lower the confidence, so only confident splits are taken further.
    const confident = [0];
    for (const before of confident) {
      for (let place = 32 - Math.clz32(before); place < length; place++) {
        const moved = before | (1 << place);
        if (moved === everything || count / countOf(ranks, length, moved) < minConfidence) continue;
        confident.push(moved);
        yield { ranks, length, count, moved };
      }
    }
  }
}

/**
 * Every confident split of the itemsets: those of any miner's result, or all the rows that a miner wrote for one window.
 * Too many rules are refused before the first one.
 *
 * @example
 * [...associationRules(fpGrowth(baskets, { minSupport: 0.01, kind: 'closed' }), { minConfidence: 0.8 })]
 */
export function* associationRules(mined: Iterable<FrequentItemset>, options: RuleOptions): Generator<Rule> {
  const itemsets = mined instanceof Itemsets ? mined : itemsetsOfRows(mined);
  const countOf = itemsets.subsetCounts();
  let rules = 0;
  for (const _ of splits(itemsets, countOf, options.minConfidence)) checkRules(++rules, options);

  const itemsOf = namer(itemsets.ranking.items);
  const side = new Int32Array(LONGEST);
  const without = (ranks: readonly number[], length: number, gaps: number): Itemset => {
    let kept = 0;
    for (let place = 0; place < length; place++) if ((gaps & (1 << place)) === 0) side[kept++] = ranks[place];
    return { items: itemsOf(side, kept), count: countOf(ranks, length, gaps) };
  };
  for (const { ranks, length, count, moved } of splits(itemsets, countOf, options.minConfidence)) {
    const [antecedent, consequent] = [without(ranks, length, moved), without(ranks, length, 2 ** length - 1 - moved)];
    yield ruleOf(antecedent, consequent, count, itemsets.ranking.baskets);
  }
}
