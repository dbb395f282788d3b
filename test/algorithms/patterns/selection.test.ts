import fc from 'fast-check';
import { apriori, associationRules, fpGrowth } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { chosen, frequentItemsets, inOrder, strongRules, summaryOf } from '../../oracles/itemsets.ts';
import { anyBaskets, anyBounds, anyChoice, FIVE_BASKETS, numbered, paramsOf } from './baskets.ts';

describe.each([
  ['apriori', apriori],
  ['fpGrowth', fpGrowth],
])('%s with kind, minLength and top', (_, mine) => {
  it('gives the itemsets of brute force, and their rules', () => {
    fc.assert(
      fc.property(anyBaskets, anyBounds, anyChoice, fc.nat(100), (baskets, bounds, choice, confidencePercent) => {
        const found = mine(baskets, { ...paramsOf(bounds), ...choice });
        const expected = chosen(frequentItemsets(baskets, bounds), choice);
        if (choice.kind !== 'all' || choice.top) expect([...found]).toEqual(expected);
        else expect(inOrder(found)).toEqual(inOrder(expected));
        expect(found.summary()).toEqual(summaryOf(expected, baskets.length));

        const split = new Set(expected.map(({ items }) => JSON.stringify(items)));
        expect(inOrder(associationRules(found, { minConfidence: confidencePercent / 100 }))).toEqual(
          strongRules(baskets, { ...bounds, confidencePercent }).filter(({ antecedent, consequent }) =>
            split.has(JSON.stringify([...antecedent, ...consequent].sort())),
          ),
        );
      }),
      { seed: 1, numRuns: 120 },
    );
  });

  it('holds maxItemsets against what is chosen', () => {
    const options = { minSupport: 0.6, kind: 'maximal' } as const;
    const found = [...mine(FIVE_BASKETS, { ...options, maxItemsets: 3 })];
    expect(found.map(({ items }) => items.join(''))).toEqual(['b', 'cp', 'acfm']);
    expect(() => [...mine(FIVE_BASKETS, { ...options, maxItemsets: 2 })]).toThrow(/maxItemsets/);
  });
});

it('fpGrowth chooses among 2¹⁰⁰ itemsets without listing them', () => {
  const baskets = [numbered(100), numbered(100), numbered(2)];
  const shapes = (choice: object) =>
    Array.from(fpGrowth(baskets, { minSupport: 1e-9, ...choice }), ({ items, count }) => `${items.length}×${count}`);
  expect(shapes({ kind: 'closed' })).toEqual(['2×3', '100×2']);
  expect(shapes({ kind: 'maximal' })).toEqual(['100×2']);
  expect(shapes({ top: 4 })).toEqual(['1×3', '1×3', '2×3', '1×2']);
  expect(shapes({ top: 2, minLength: 2 })).toEqual(['2×3', '2×2']);
  expect(fpGrowth(baskets, { minSupport: 1e-9, minLength: 99 }).summary().byLength).toEqual({ 99: 100, 100: 1 });
});

describe("associationRules on a miner's rows", () => {
  it('gives the rules of brute force', () => {
    const rows = [...fpGrowth(FIVE_BASKETS, { minSupport: 0.4 })];
    expect(inOrder(associationRules(rows, { minConfidence: 0.7 }))).toEqual(
      strongRules(FIVE_BASKETS, { minPercent: 40, confidencePercent: 70 }),
    );
    expect([...associationRules([], { minConfidence: 0 })]).toEqual([]);
  });

  it('refuses rows that lack a subset, or are of two windows', () => {
    const maximal = [...fpGrowth(FIVE_BASKETS, { minSupport: 0.6, kind: 'maximal' })];
    expect(() => [...associationRules(maximal, { minConfidence: 0 })]).toThrow(/needs the count of \["[cp]"\]/);
    const mixed = [...maximal, { items: ['z'], count: 3, support: 0.5 }];
    expect(() => [...associationRules(mixed, { minConfidence: 0 })]).toThrow(/rows of one window/);
  });
});
