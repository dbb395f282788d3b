import fc from 'fast-check';
import { apriori, countItemsets, fpGrowth, minCount } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { countOf, frequentItemsets, inOrder, subsetsOf, summaryOf } from '../../oracles/itemsets.ts';
import { hasSharedData } from '../../support/shared-data.ts';
import {
  anyBasket,
  anyBaskets,
  anyBounds,
  FIVE_BASKETS,
  numbered,
  paramsOf,
  publicBaskets,
  references,
} from './baskets.ts';

describe('minCount', () => {
  it('is the exact ceiling, where the product of doubles drifts', () => {
    expect(minCount(0.07, 100)).toBe(7);
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 10_000 }), fc.integer({ min: 1, max: 1e6 }), (parts, hundreds) => {
        const exact = (BigInt(parts) * BigInt(100 * hundreds) + 9999n) / 10_000n;
        expect(minCount(parts / 10_000, 100 * hundreds)).toBe(Number(exact));
      }),
      { seed: 1, numRuns: 2000 },
    );
  });
});

describe.each(Object.entries({ apriori, fpGrowth }))('%s', (_, mine) => {
  it('finds what brute force finds in random baskets', () => {
    fc.assert(
      fc.property(anyBaskets, anyBounds, (baskets, bounds) => {
        const [found, expected] = [mine(baskets, paramsOf(bounds)), frequentItemsets(baskets, bounds)];
        expect(inOrder(found)).toEqual(expected);
        expect(found.summary()).toEqual(summaryOf(expected, baskets.length));
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it('gives maximal itemsets whose subsets are the frequent ones, none inside another', () => {
    fc.assert(
      fc.property(anyBaskets, anyBounds, (baskets, bounds) => {
        const found = mine(baskets, paramsOf(bounds));
        const maximal = [...found.maximal()].map((ranks) => ranks.map((rank) => found.ranking.items[rank]));
        const subsets = maximal.flatMap(subsetsOf).filter((items) => items.length <= (bounds.maxLength ?? Infinity));
        const expected = frequentItemsets(baskets, bounds).map(({ items }) => items.join('|'));
        expect(new Set(subsets.map((items) => items.join('|')))).toEqual(new Set(expected));
        for (const items of maximal) expect(countOf(maximal, items)).toBe(1);
      }),
      { seed: 2 },
    );
  });

  it("finds the 18 itemsets of the paper's five baskets", () => {
    const found = Array.from(mine(FIVE_BASKETS, { minSupport: 0.6 }), ({ items, count }) => items.join('') + count);
    expect(found.sort().join(' ')).toBe('a3 ac3 acf3 acfm3 acm3 af3 afm3 am3 b3 c4 cf3 cfm3 cm3 cp3 f4 fm3 m3 p3');
  });

  it('allows exactly maxItemsets, and refuses one more before it gives any', () => {
    expect([...mine(FIVE_BASKETS, { minSupport: 0.6, maxItemsets: 18 })]).toHaveLength(18);
    const first = () => mine(FIVE_BASKETS, { minSupport: 0.6, maxItemsets: 17 })[Symbol.iterator]().next();
    expect(first).toThrow(/More than 17 itemsets.*maxItemsets.\nRaise minSupport, set maxLength/);
    expect(mine(FIVE_BASKETS, { minSupport: 0.6, maxItemsets: 1, countOnly: true }).summary().itemsets).toBe(18);
  });

  it('refuses the subsets of a basket of 10,000 items, unless maxLength or minSupport rules them out', () => {
    const baskets = [numbered(10_000), ['item-1', 'item-2']];
    expect(() => [...mine(baskets, { minSupport: 0.5, maxItemsets: 1e5 })]).toThrow(/maxItemsets/);
    expect(mine(baskets, { minSupport: 0.5, maxLength: 1 }).summary().itemsets).toBe(10_000);
    expect(inOrder(mine(baskets, { minSupport: 1 }))).toEqual(
      frequentItemsets([baskets[1], baskets[1]], { minPercent: 100 }),
    );
  });

  it('names an option that is out of range', () => {
    expect(() => mine(FIVE_BASKETS, { minSupport: 5 })).toThrow(/"minSupport"/);
  });

  it.skipIf(!hasSharedData)('agrees with PyFIM on the public data sets', () => {
    for (const { file, support, summary } of references()) {
      if (mine === apriori && summary.itemsets > 1e6) continue; // It takes minutes, and a higher maxCandidates.
      const found = mine(publicBaskets(file), { minSupport: support, countOnly: true });
      expect(found.summary(), `${file} at ${support}`).toEqual(summary);
    }
  });
});

describe('counting without listing', () => {
  it('is exact up to the greatest safe integer, and refuses more', () => {
    const count = (items: number, maxLength?: number) =>
      fpGrowth([numbered(items)], { minSupport: 1, maxLength, countOnly: true }).summary();
    expect(count(53).itemsets).toBe(2 ** 53 - 1);
    expect(count(53).byLength[26]).toBe(973_469_712_824_056);
    expect(count(2000, 3).byLength).toEqual({ 1: 2000, 2: 1_999_000, 3: 1_331_334_000 });
    expect(() => count(54)).toThrow(/too many to count exactly/);
    expect(() => count(10_000)).toThrow(/too many to count exactly/);
  });

  it('still bounds what apriori holds in memory', () => {
    const options = { minSupport: 1, countOnly: true, maxCandidates: 1000 };
    expect(() => apriori([numbered(30)], options)).toThrow(/More than 1,000 candidate.*maxCandidates/);
  });
});

describe('countItemsets', () => {
  it('counts any candidates, in the order given', () => {
    fc.assert(
      fc.property(anyBaskets, fc.array(anyBasket), (baskets, some) => {
        const candidates = [[], ['unknown'], ...some.flatMap((items) => [items, items.slice(0, 2)])];
        expect([...countItemsets(baskets, candidates)]).toEqual(
          candidates.map((items) => ({ items: [...new Set(items)].sort(), count: countOf(baskets, items) })),
        );
      }),
      { seed: 3 },
    );
  });
});
