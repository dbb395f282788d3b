// From the answers of itemset trees to rules. Every count is summed over the trees before a threshold sees it.
import { z } from 'zod';
import { preview } from '../../base/errors.ts';
import { growItemsets } from './fp-growth.ts';
import { FpTree } from './fp-tree.ts';
import { type Basket, commonestFirst, compareText, toRanks } from './item-ranking.ts';
import type { Matches } from './itemset-tree.ts';
import type { Itemset } from './itemsets.ts';
import { checkRules, type Rule, type RuleOptions, ruleOf } from './rules.ts';
import { minCount } from './thresholds.ts';

export const queryParams = {
  minSupport: z
    .number()
    .min(0)
    .max(1)
    .default(0)
    .describe('The share of all baskets that must hold both sides of a rule'),
  minConfidence: z
    .number()
    .min(0)
    .max(1)
    .default(0.05)
    .describe("The share of the query's baskets that must follow a rule"),
  maxLength: z.int().positive().optional().describe('The most items in a rule, those of the query included'),
  limit: z.int().positive().optional().describe('Only this many rules for a query, the most confident'),
  maxRules: z.int().positive().default(1_000_000).describe('A query with more rules is refused'),
};

/** What `ask` gives. */
interface Asked<Q, A> {
  query: Q;
  answers: readonly { answer: A }[];
}

/** Some rules of one query, still without their lift. `itemsets` are the consequents, with the rules' counts. */
export interface DraftRules {
  baskets: number;
  antecedent: Itemset;
  itemsets: Itemset[];
}

const PER_DRAFT = 1000;

const sumOf = <A>(answers: readonly { answer: A }[], count: (answer: A) => number) =>
  answers.reduce((sum, { answer }) => sum + count(answer), 0);

/** A query, and how many baskets hold it. */
export function queryCount({ query, answers }: Asked<Basket, Matches>): Itemset {
  return { items: [...new Set(query)].sort(compareText), count: sumOf(answers, (answer) => answer.count) };
}

/**
 * The rules whose antecedent is exactly the query, most confident first. `maxLength` counts both sides.
 * With `limit`, only the best are searched for, however many there are.
 */
export function* draftRules(
  asked: Asked<Basket, Matches>,
  options: RuleOptions & { minSupport: number; maxLength?: number; limit?: number },
): Generator<DraftRules> {
  const antecedent = queryCount(asked);
  const baskets = sumOf(asked.answers, (answer) => answer.baskets);
  const maxLength = (options.maxLength ?? Infinity) - antecedent.items.length;
  if (antecedent.count === 0 || maxLength < 1) return;

  // With the antecedent fixed, the least confidence is a least count too.
  const least = Math.max(1, minCount(options.minSupport, baskets), minCount(options.minConfidence, antecedent.count));
  const { items, rows, weights } = pooled(asked.answers, least);
  const tree = FpTree.of(rows, items.length, weights);
  const { limit, maxRules = Number.MAX_SAFE_INTEGER } = options;
  const consequents = growItemsets(tree, { baskets, minCount: least, items }, { maxLength, top: limit });
  const found = limit === undefined ? consequents.tally(maxRules).total : consequents.summary().itemsets;
  checkRules(found, { maxRules }, ` for the query ${preview(antecedent.items)}`);

  const itemsets = Array.from(consequents, ({ items, count }) => ({ items, count })).sort(
    (a, b) => b.count - a.count || a.items.length - b.items.length,
  );
  for (let start = 0; start < itemsets.length; start += PER_DRAFT) {
    yield { baskets, antecedent, itemsets: itemsets.slice(start, start + PER_DRAFT) };
  }
}

/** Completes drafts with the answers of `itemsetCounter`. */
export function withLift({ query, answers }: Asked<DraftRules, number[]>): Rule[] {
  return query.itemsets.map(({ items, count }, index) =>
    ruleOf(query.antecedent, { items, count: sumOf(answers, (counts) => counts[index]) }, count, query.baskets),
  );
}

/** The matches of all trees, as ranks of the items that are frequent among them. */
function pooled(answers: readonly { answer: Matches }[], least: number) {
  const baskets: string[][] = [];
  const weights: number[] = [];
  const counts = new Map<string, number>();
  for (const { answer } of answers) {
    for (let at = 0; at < answer.rows.length; at += 2 + answer.rows[at + 1]) {
      const basket = answer.rows.slice(at + 2, at + 2 + answer.rows[at + 1]).map((place) => answer.items[place]);
      for (const item of basket) counts.set(item, (counts.get(item) ?? 0) + answer.rows[at]);
      baskets.push(basket);
      weights.push(answer.rows[at]);
    }
  }
  const frequencies = Array.from(counts, ([item, count]) => ({ item, count }));
  const items = commonestFirst(frequencies, least);
  return { items, rows: toRanks(baskets, { items }), weights };
}
