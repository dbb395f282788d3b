// Association rules (Agrawal and Srikant, 1994): a frequent itemset, split into a condition and what tends to follow.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import type { Lattice } from './apriori.ts';
import { type Itemset, namer } from './itemsets.ts';
import { figure } from './thresholds.ts';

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

/** Each confident split of each itemset. The set bits of `moved` are the places of the consequent's items. */
function* splits(lattice: Lattice, minConfidence: number) {
  for (const { ranks, length, count } of lattice.visits()) {
    const everything = 2 ** length - 1;
    // Moving one more item to the consequent can only lower the confidence, so only confident splits are taken further.
    const confident = [0];
    for (const before of confident) {
      for (let place = 32 - Math.clz32(before); place < length; place++) {
        const moved = before | (1 << place);
        if (moved === everything || count / lattice.countOf(ranks, length, moved) < minConfidence) continue;
        confident.push(moved);
        yield { ranks, length, count, moved };
      }
    }
  }
}

/** Every rule of the lattice's itemsets that is confident enough. Too many are refused before the first one. */
export function* associationRules(lattice: Lattice, options: RuleOptions): Generator<Rule> {
  let rules = 0;
  for (const _ of splits(lattice, options.minConfidence)) checkRules(++rules, options);

  const itemsOf = namer(lattice.ranking.items);
  const side = new Int32Array(32);
  const without = (ranks: Int32Array, length: number, gaps: number): Itemset => {
    let kept = 0;
    for (let place = 0; place < length; place++) if ((gaps & (1 << place)) === 0) side[kept++] = ranks[place];
    return { items: itemsOf(side, kept), count: lattice.countOf(ranks, length, gaps) };
  };
  for (const { ranks, length, count, moved } of splits(lattice, options.minConfidence)) {
    const [antecedent, consequent] = [without(ranks, length, moved), without(ranks, length, 2 ** length - 1 - moved)];
    yield ruleOf(antecedent, consequent, count, lattice.ranking.baskets);
  }
}
