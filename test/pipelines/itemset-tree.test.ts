import fc from 'fast-check';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import itemsetTree from '../../pipelines/itemset-tree.ts';
import { groceryBaskets } from '../../src/generators/market-baskets.ts';
import { anyBasket, numbered } from '../algorithms/patterns/baskets.ts';
import { countOf, inOrder, rulesFrom } from '../oracles/itemsets.ts';

const ask = (params: object, inputs: object, options: object = {}): Promise<any> =>
  results(itemsetTree, { params, inputs, ...options } as any);

const timed = (items: fc.Arbitrary<string[]>, maxLength: number) =>
  fc
    .array(fc.record({ ts: fc.nat(100), items }), { maxLength, size: 'max' })
    .map((records) => records.sort((a, b) => a.ts - b.ts));

const asText = (rows: object[]) => rows.map((row) => JSON.stringify(row)).sort();

describe.each([1, 2, 16])('itemset-tree with %i trees', (trees) => {
  it('answers queries without time after all the baskets', async () => {
    const baskets = [...groceryBaskets(1, 500)];
    const queries = [['nappies'], ['lime', 'gin'], ['caviar']];
    const { rules, supports } = await ask({ trees, minSupport: 0.01, minConfidence: 0.1 }, { baskets, queries });
    const expected = queries.flatMap((query) => rulesFrom(query, baskets, { minPercent: 1, confidencePercent: 10 }));
    expect(expected.length).toBeGreaterThan(5);
    expect(inOrder(rules)).toEqual(inOrder(expected));
    expect(supports).toEqual(queries.map((query) => ({ items: query.toSorted(), count: countOf(baskets, query) })));
  });

  it('answers each query from the baskets of the `keep` before it', async () => {
    const anyQueries = timed(
      anyBasket.map((items) => items.slice(0, 2)),
      6,
    );
    const anyCuts = fc.record({ batchSize: fc.integer({ min: 1, max: 40 }), lanes: fc.integer({ min: 1, max: 3 }) });
    await fc.assert(
      fc.asyncProperty(
        timed(anyBasket, 60),
        anyQueries,
        fc.integer({ min: 1, max: 60 }),
        anyCuts,
        async (baskets, queries, keep, cuts) => {
          const heldAt = (now: number) =>
            baskets.filter(({ ts }) => ts <= now && now < ts + keep).map(({ items }) => items);
          const params = { trees, keep, time: 'ts', minConfidence: 0.3, maxLength: 4 };
          const { rules, supports } = await ask(params, { baskets, queries }, cuts);
          const bounds = { minPercent: 0, confidencePercent: 30, maxLength: 4 };
          expect(asText(rules)).toEqual(
            asText(queries.flatMap(({ ts, items }) => rulesFrom(items, heldAt(ts), bounds))),
          );
          expect(supports.map(({ count }: any) => count)).toEqual(
            queries.map(({ ts, items }) => countOf(heldAt(ts), items)),
          );
        },
      ),
      { seed: trees, numRuns: 15 },
    );
  });
});

it('gives the best rules by `limit`, of a query that has a billion', async () => {
  const baskets = [['a', 'b', ...numbered(30)], ['a', 'b', 'item-7', 'item-9'], ['a', 'b', 'item-9'], ['c']];
  const inputs = { baskets, queries: [['a', 'b']] };
  await expect(ask({}, inputs)).rejects.toThrow(/maxRules/);
  const { rules } = await ask({ limit: 4 }, inputs);
  expect(rules.map(({ consequent, count }: any) => [consequent.join(), count])).toEqual([
    ['item-9', 3],
    ['item-7', 2],
    ['item-7,item-9', 2],
    ['item-0', 1],
  ]);
});
