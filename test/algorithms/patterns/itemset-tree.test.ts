import fc from 'fast-check';
import { type DraftRules, draftRules, itemsetCounter, itemsetTree, queryCount, withLift } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { randomBaskets } from '../../../src/generators/market-baskets.ts';
import { countOf, inOrder, rulesFrom } from '../../oracles/itemsets.ts';
import { anyBasket, anyBounds, numbered, paramsOf } from './baskets.ts';

const [tree, counter] = [itemsetTree(), itemsetCounter<DraftRules>()];

/** Trees and their counters, put together as the pipeline does it. */
function forest(size: number) {
  const shares = Array.from({ length: size }, () => ({ tree: tree.create(), counter: counter.create() }));
  const change = (how: 'add' | 'remove') => (basket: string[], share: number) => {
    tree[how](shares[share % size].tree, basket);
    counter[how](shares[share % size].counter, basket);
  };
  const ask = (query: string[]) => ({
    query,
    answers: shares.map((each) => ({ answer: tree.answer(each.tree, query) })),
  });
  const rules = (query: string[], options: Parameters<typeof draftRules>[1]) =>
    [...draftRules(ask(query), options)].flatMap((draft) =>
      withLift({ query: draft, answers: shares.map((each) => ({ answer: counter.answer(each.counter, draft) })) }),
    );
  return {
    shares,
    add: change('add'),
    remove: change('remove'),
    rules,
    count: (query: string[]) => queryCount(ask(query)).count,
  };
}

const anyStep = fc.oneof(
  { weight: 8, arbitrary: fc.record({ add: anyBasket, share: fc.nat() }) },
  { weight: 4, arbitrary: fc.record({ remove: fc.oneof(fc.constant(0), fc.nat()) }) },
  { weight: 1, arbitrary: fc.record({ ask: anyBasket.map((items) => items.slice(0, 2)) }) },
);

describe('the itemset tree', () => {
  it.each([1, 2, 16])('answers as brute force does after any mix of inserts and removals, in %i trees', (size) => {
    const anySteps = fc.array(anyStep, { maxLength: 150, size: 'max' });
    fc.assert(
      fc.property(anySteps, anyBounds, fc.integer({ min: 0, max: 60 }), (steps, some, confidencePercent) => {
        const bounds = { minPercent: some.minPercent % 8, maxLength: some.maxLength, confidencePercent };
        const options = { ...paramsOf(bounds), minConfidence: confidencePercent / 100 };
        const trees = forest(size);
        const held: { add: string[]; share: number }[] = [];
        for (const step of steps) {
          if ('add' in step) {
            trees.add(step.add, step.share);
            held.push(step);
          } else if ('remove' in step) {
            for (const gone of held.splice(step.remove % held.length, 1)) trees.remove(gone.add, gone.share);
          } else {
            const baskets = held.map((each) => each.add);
            expect(trees.count(step.ask)).toBe(countOf(baskets, step.ask));
            expect(inOrder(trees.rules(step.ask, options))).toEqual(rulesFrom(step.ask, baskets, bounds));
          }
        }
      }),
      { seed: size, numRuns: 25 },
    );
  });

  it('answers as a fresh one does after 20,000 baskets have slid through it, and keeps nothing of those that left', () => {
    const baskets = [...randomBaskets(1, 20_000)];
    const [sliding, fresh] = [forest(1), forest(3)];
    for (const [index, basket] of baskets.entries()) {
      sliding.add(basket, 0);
      if (index >= 5000) sliding.remove(baskets[index - 5000], 0);
    }
    const last = baskets.slice(-5000);
    last.forEach(fresh.add);
    for (const query of [['0'], ['99'], ['3', '71'], ['98', '99']]) {
      const options = { minSupport: 0, minConfidence: 0.005, maxLength: 4 };
      const rules = sliding.rules(query, options);
      expect(sliding.count(query)).toBe(countOf(last, query));
      expect(rules).toEqual(fresh.rules(query, options));
      for (const { consequent, lift, confidence } of rules.slice(95, 115)) {
        expect(lift).toBeCloseTo((confidence * 5000) / countOf(last, consequent), 9);
      }
    }

    for (const basket of last) sliding.remove(basket, 0);
    expect(sliding.shares[0].tree.trie.nodes).toBe(0);
    expect(sliding.shares[0].tree.vocabulary.names.join('')).toBe('');
  });

  it('holds equal baskets in one node', () => {
    const trees = forest(1);
    for (let count = 0; count < 1000; count++) trees.add(['a', 'b', 'a'], 0);
    expect(trees.shares[0].tree.trie.nodes).toBe(1);
    expect(trees.count(['b'])).toBe(1000);
  });

  it('ignores the removal of a basket that it does not hold', () => {
    const trees = forest(1);
    trees.add(['a', 'b', 'c'], 0);
    const options = { minSupport: 0, minConfidence: 0 };
    const before = trees.rules(['a'], options);
    for (const other of [['a'], ['b', 'c'], ['a', 'c'], ['z']]) trees.remove(other, 0);
    expect(trees.rules(['a'], options)).toEqual(before);
    expect(before).toHaveLength(3);
  });

  it('takes a basket of 10,000 items, and refuses a query only if it has too many rules', () => {
    const trees = forest(2);
    trees.add(numbered(10_000), 0);
    const options = { minSupport: 0, minConfidence: 0, maxRules: 10_000 };
    expect(trees.rules(['item-9999'], { ...options, maxLength: 2 })).toHaveLength(9999);
    expect(() => trees.rules(['item-9999'], options)).toThrow(/more than 10,000 rules for the query \["item-9999"\]/);
  });
});
