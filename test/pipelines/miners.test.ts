import fc from 'fast-check';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import apriori from '../../pipelines/apriori.ts';
import associationRules from '../../pipelines/association-rules.ts';
import bongar from '../../pipelines/bongar.ts';
import fpGrowth from '../../pipelines/fp-growth.ts';
import parallelFpGrowth from '../../pipelines/parallel-fp-growth.ts';
import son from '../../pipelines/son.ts';
import { groceryBaskets } from '../../src/generators/market-baskets.ts';
import { anyBaskets, anyBounds, anyChoice, FIVE_BASKETS, numbered, paramsOf } from '../algorithms/patterns/baskets.ts';
import { chosen, countOf, frequentItemsets, inOrder, strongRules, summaryOf } from '../oracles/itemsets.ts';
import { cliOk } from '../support/cli.ts';

const mine = (pipeline: any, baskets: unknown[], params: object, options: object = {}): Promise<any> =>
  results(pipeline, { params, inputs: { baskets }, ...options } as any);

const EXACT: [name: string, pipeline: unknown, parts: (count: number) => object][] = [
  ['apriori', apriori, () => ({})],
  ['fp-growth', fpGrowth, () => ({})],
  ['son', son, (chunks) => ({ chunks })],
  ['parallel-fp-growth', parallelFpGrowth, (groups) => ({ groups })],
];

const groceries = [...groceryBaskets(1, 1000)];

describe.each(EXACT)('%s', (_, pipeline, parts) => {
  it('gives the outputs of brute force, however the work is cut', async () => {
    const anyCuts = fc.record({ batchSize: fc.integer({ min: 3, max: 100 }), lanes: fc.integer({ min: 1, max: 3 }) });
    await fc.assert(
      fc.asyncProperty(
        anyBaskets,
        anyBounds,
        fc.integer({ min: 1, max: 13 }),
        anyCuts,
        async (baskets, bounds, count, cuts) => {
          const found = await mine(pipeline, baskets, { ...paramsOf(bounds), ...parts(count) }, cuts);
          const expected = frequentItemsets(baskets, bounds);
          expect(inOrder(found.itemsets)).toEqual(expected);
          expect(found.summary).toEqual(baskets.length > 0 ? [summaryOf(expected, baskets.length)] : []);
          const frequencies = [...new Set(baskets.flat())].map((item) => ({ item, count: countOf(baskets, [item]) }));
          expect(inOrder(found.frequencies)).toEqual(inOrder(frequencies));
        },
      ),
      { seed: 1, numRuns: 20 },
    );
  });

  it('chooses the closed, maximal and top itemsets that brute force does', async () => {
    await fc.assert(
      fc.asyncProperty(anyBaskets, anyBounds, anyChoice, async (baskets, bounds, choice) => {
        const found = await mine(pipeline, baskets, { ...paramsOf(bounds), ...choice, ...parts(3) }, { lanes: 2 });
        const expected = chosen(frequentItemsets(baskets, bounds), choice);
        expect(inOrder(found.itemsets)).toEqual(inOrder(expected));
        expect(found.summary).toEqual(baskets.length > 0 ? [summaryOf(expected, baskets.length)] : []);
      }),
      { seed: 2, numRuns: 20 },
    );
  });

  it('does so where each of many chunks has itemsets of its own', async () => {
    const { itemsets } = await mine(pipeline, groceries, { minSupport: 0.03, ...parts(6) });
    expect(inOrder(itemsets)).toEqual(frequentItemsets(groceries, { minPercent: 3 }));
  });

  it('stops past maxItemsets with advice, but counts past it with countOnly', async () => {
    const params = { minSupport: 0.6, ...parts(3) };
    expect((await mine(pipeline, FIVE_BASKETS, { ...params, maxItemsets: 18 })).itemsets).toHaveLength(18);
    await expect(mine(pipeline, FIVE_BASKETS, { ...params, maxItemsets: 17 })).rejects.toThrow(
      /maxItemsets.\nRaise minSupport/,
    );
    const counted = await mine(pipeline, FIVE_BASKETS, { ...params, maxItemsets: 1, countOnly: true });
    expect(counted.summary).toEqual([{ baskets: 5, itemsets: 18, byLength: { 1: 6, 2: 7, 3: 4, 4: 1 } }]);
    expect(counted.itemsets).toBeUndefined();
  });

  it('has a summary where nothing is frequent, and takes an empty list for no basket', async () => {
    const { summary } = await mine(pipeline, [['a'], [], ['b']], { minSupport: 1 });
    expect(summary).toEqual([{ baskets: 2, itemsets: 0, byLength: {} }]);
  });

  it('is not slowed by one basket of 10,000 items among ordinary ones', async () => {
    const { itemsets } = await mine(pipeline, [numbered(10_000), ...FIVE_BASKETS], { minSupport: 0.5 });
    expect(inOrder(itemsets)).toEqual(frequentItemsets([['other'], ...FIVE_BASKETS], { minPercent: 50 }));
  });

  it('mines each window by itself, by a count of baskets or by a column of time', async () => {
    const expected = [0, 400, 800].flatMap((start) =>
      frequentItemsets(groceries.slice(start, start + 400), { minPercent: 5 }).map((row) => ({
        ...row,
        start,
        end: start + 400,
      })),
    );
    const counted = await mine(pipeline, groceries, { minSupport: 0.05, size: 400 }, { batchSize: 150 });
    expect(inOrder(counted.itemsets)).toEqual(inOrder(expected));

    const records = groceries.map((bought, at) => ({ at, bought: at % 2 ? bought : bought.join(', ') }));
    const timed = await mine(pipeline, records, { minSupport: 0.05, size: '400ms', time: 'at', items: 'bought' });
    expect(inOrder(timed.itemsets)).toEqual(inOrder(expected));
    expect(timed.summary.map(({ start, baskets }: any) => [start, baskets])).toEqual([
      [0, 400],
      [400, 400],
      [800, 200],
    ]);
  });
});

describe('bongar', () => {
  it('reports nothing wrong, and calls a result complete only if it is', async () => {
    const expected = frequentItemsets(groceries, { minPercent: 2 });
    const verdicts = new Set<boolean>();
    for (let seed = 1; seed <= 10; seed++) {
      const { itemsets, summary } = await mine(bongar, groceries, { minSupport: 0.02, seed, fraction: seed / 20 });
      expect(expected).toEqual(expect.arrayContaining(itemsets));
      expect(summary).toEqual([{ ...summaryOf(itemsets, 1000), complete: itemsets.length === expected.length }]);
      verdicts.add(summary[0].complete);
    }
    expect(verdicts).toEqual(new Set([true, false]));
  });

  it('is exact when its samples are everything', async () => {
    await fc.assert(
      fc.asyncProperty(anyBaskets, anyBounds, async (baskets, bounds) => {
        const { itemsets, summary } = await mine(bongar, baskets, { ...paramsOf(bounds), fraction: 1 });
        expect(inOrder(itemsets)).toEqual(frequentItemsets(baskets, bounds));
        for (const { complete } of summary) expect(complete).toBe(true);
      }),
      { seed: 2, numRuns: 10 },
    );
  });
});

describe('association-rules', () => {
  it('gives the rules of brute force', async () => {
    const { rules } = await mine(associationRules, groceries, { minSupport: 0.02 });
    expect(rules.length).toBeGreaterThan(20);
    expect(inOrder(rules)).toEqual(strongRules(groceries, { minPercent: 2, confidencePercent: 50 }));
  });
});

describe('from the command line', () => {
  it('reads lines of any items, trimmed and each once, and skips empty ones', async () => {
    const input = 'crème brûlée, 寿司 ,寿司\n\n寿司,crème brûlée,🍺\n';
    const { rows } = await cliOk(['run', 'son', '--in', '-', '--set', 'minSupport=1'], { input });
    expect(inOrder(rows()).map(({ items, count }) => [items, count])).toEqual([
      [['crème brûlée', '寿司'], 2],
      [['crème brûlée'], 2],
      [['寿司'], 2],
    ]);
  });

  it('takes a bare number for a count of baskets, and writes the summary first with countOnly', async () => {
    const { rows } = await cliOk(['run', 'fp-growth', '--in', '-', '--set', 'size=2', '--set', 'countOnly=true'], {
      input: 'a b\na\nc\n',
    });
    expect(rows()).toEqual([
      { baskets: 2, itemsets: 3, byLength: { 1: 2, 2: 1 }, start: 0, end: 2 },
      { baskets: 1, itemsets: 1, byLength: { 1: 1 }, start: 2, end: 4 },
    ]);
  });
});

it.each([undefined, '5'])('reads the column that `items` names without `time`, with a size of %s', async (size) => {
  const records = FIVE_BASKETS.map((basket, order) => ({ order, bought: basket.join(';') }));
  const { summary } = await mine(fpGrowth, records, { minSupport: 0.6, items: 'bought', size });
  expect(summary).toMatchObject([{ baskets: 5, itemsets: 18 }]);
});
