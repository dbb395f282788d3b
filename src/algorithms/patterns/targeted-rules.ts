// Explains a rare mark, such as "anomaly": which items go with it far more often than chance would have it.
// Only the marked baskets are mined, so a pattern is found however rare it is in the whole.
import { z } from 'zod';
import { checkedOptions } from '../checked-options.ts';
import { countItemsets } from './covers.ts';
import { fpGrowth } from './fp-growth.ts';
import { type Basket, compareText } from './item-ranking.ts';
import { type Rule, ruleOf } from './rules.ts';

const shape = {
  /** The consequent of every rule. */
  target: z.array(z.string()).min(1).readonly(),
  /** A share of the baskets that hold the target. */
  minSupport: z.number().min(0).max(1).default(0.05),
  minCount: z.int().positive().default(2),
  minConfidence: z.number().min(0).max(1).default(0),
  /** A rule's lift must be above it. */
  minLift: z.number().min(0).default(1),
  /** The most items in an antecedent. */
  maxLength: z.int().positive().default(3),
  limit: z.int().positive().default(100),
};

const keyOf = (items: readonly string[]) => JSON.stringify(items);

/** The rules that end in `target`, highest lift first. One that is no better than a part of its antecedent is left out. */
export function targetedRules(baskets: readonly Basket[], options: z.input<z.ZodObject<typeof shape>>): Rule[] {
  const { minCount, minConfidence, minLift, maxLength, limit, ...rest } = checkedOptions(
    'targetedRules',
    shape,
    options,
  );
  const target = [...new Set(rest.target)].sort(compareText);
  const marked = baskets
    .filter((basket) => target.every((item) => basket.includes(item)))
    .map((basket) => basket.filter((item) => !target.includes(item)));
  if (marked.length < minCount) return [];

  const minSupport = Math.max(rest.minSupport, minCount / marked.length);
  const patterns = [...fpGrowth(marked, { minSupport, maxLength })];
  const antecedents = countItemsets(
    baskets,
    patterns.map(({ items }) => items),
  );
  const rules = Array.from(antecedents, (antecedent, index) =>
    ruleOf(antecedent, { items: [...target], count: marked.length }, patterns[index].count, baskets.length),
  );
  return improving(rules)
    .filter((rule) => rule.confidence >= minConfidence && rule.lift > minLift)
    .sort(byLift)
    .slice(0, limit);
}

/** The rules that are more confident than every rule with a part of their antecedent. All of those must be given. */
function improving(rules: readonly Rule[]): Rule[] {
  const best = new Map<string, number>();
  return rules
    .toSorted((a, b) => a.antecedent.length - b.antecedent.length)
    .filter(({ antecedent, confidence }) => {
      const simpler = Math.max(...antecedent.map((_, gap) => best.get(keyOf(antecedent.toSpliced(gap, 1))) ?? 0));
      best.set(keyOf(antecedent), Math.max(simpler, confidence));
      return confidence > simpler;
    });
}

function byLift(a: Rule, b: Rule): number {
  return (
    b.lift - a.lift ||
    b.count - a.count ||
    a.antecedent.length - b.antecedent.length ||
    compareText(keyOf(a.antecedent), keyOf(b.antecedent))
  );
}
