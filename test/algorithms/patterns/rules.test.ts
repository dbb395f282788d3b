import fc from 'fast-check';
import { apriori, associationRules, describeRule, targetedRules } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { countOf, inOrder, strongRules, subsetsOf } from '../../oracles/itemsets.ts';
import { anyBaskets, anyBounds, FIVE_BASKETS, paramsOf } from './baskets.ts';

const times = (count: number, basket: string[]) => new Array<string[]>(count).fill(basket);

describe('associationRules', () => {
  it('gives the rules that brute force gives', () => {
    fc.assert(
      fc.property(anyBaskets, anyBounds, fc.integer({ min: 0, max: 100 }), (baskets, bounds, confidencePercent) => {
        const rules = associationRules(apriori(baskets, paramsOf(bounds)), { minConfidence: confidencePercent / 100 });
        expect(inOrder(rules)).toEqual(strongRules(baskets, { ...bounds, confidencePercent }));
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  it("divides by the antecedent's count, and shows a rule as one line", () => {
    const rules = [...associationRules(apriori(FIVE_BASKETS, { minSupport: 0.6 }), { minConfidence: 0.75 })];
    const rule = { antecedent: ['c'], consequent: ['a', 'm'], count: 3, support: 0.6, confidence: 0.75, lift: 1.25 };
    expect(rules).toContainEqual(rule);
    expect(describeRule(rule)).toBe('[c] ===> [a,m]  #SUP: 3  #CONF: 0.75');
  });

  it('refuses more than maxRules before it gives any', () => {
    const rules = associationRules(apriori(FIVE_BASKETS, { minSupport: 0.6 }), { minConfidence: 0, maxRules: 51 });
    expect(() => rules.next()).toThrow(/more than 51 rules.*maxRules.\nRaise minConfidence/);
  });
});

describe('targetedRules', () => {
  it('puts the highest lift first, and leaves out what adds nothing to a simpler rule', () => {
    const baskets = [
      ...times(4, ['sole', 'large', 'army', 'odd']),
      ...times(4, ['sole', 'army']),
      ...times(12, ['large', 'army']),
      ...times(80, ['army']),
    ];
    expect(targetedRules(baskets, { target: ['odd'] }).map(({ antecedent, lift }) => [antecedent, lift])).toEqual([
      [['large', 'sole'], 25],
      [['sole'], 12.5],
      [['large'], 6.25],
    ]);
    expect(targetedRules(baskets, { target: ['odd'], limit: 1 })).toHaveLength(1);
    expect(targetedRules(baskets, { target: ['absent'] })).toEqual([]);
  });

  it('gives the rules of brute force that beat all their parts', () => {
    fc.assert(
      fc.property(anyBaskets, (baskets) => {
        const confidence = (items: string[]) => countOf(baskets, [...items, 'a']) / countOf(baskets, items);
        const expected = strongRules(baskets, { minPercent: 0, confidencePercent: 0, maxLength: 4 })
          .filter(({ consequent, count, lift }) => consequent.join() === 'a' && count >= 2 && lift > 1)
          .filter(({ antecedent }) =>
            subsetsOf(antecedent).every(
              (part) => part.length === antecedent.length || confidence(part) < confidence(antecedent),
            ),
          );
        expect(inOrder(targetedRules(baskets, { target: ['a'], minSupport: 0, limit: 1000 }))).toEqual(expected);
      }),
      { seed: 2, numRuns: 40 },
    );
  });
});
