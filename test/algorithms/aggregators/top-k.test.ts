import { mostFrequent, topK } from 'thalweg/algorithms';
import { expect, it } from 'vitest';
import { aggregated } from '../aggregator-conformance.ts';

it('keeps the greatest, repeats included', () => {
  expect(aggregated(topK(3), [5, 9, 1, 9, 7])).toEqual([9, 9, 7]);
  expect(aggregated(topK(3), [5])).toEqual([5]);
});

it('breaks a tie by the records themselves', () => {
  const sales = [...'cabd'].map((shop) => ({ shop, amount: shop === 'd' ? 2 : 1 }));
  const best = topK(3, (sale: (typeof sales)[0]) => sale.amount);
  expect(aggregated(best, sales).map((sale) => sale.shop)).toEqual(['d', 'a', 'b']);
});

it('counts the most frequent values, and keeps 1 and "1" apart', () => {
  expect(aggregated(mostFrequent(3), ['b', '__proto__', 1, '1', 'b', '__proto__', 'b'])).toEqual([
    { value: 'b', count: 3 },
    { value: '__proto__', count: 2 },
    { value: 1, count: 1 },
  ]);
});

it('refuses a k of 0, and objects to count', () => {
  expect(() => topK(0)).toThrow('"k" of topK() is 0');
  expect(() => aggregated(mostFrequent(1), [{} as never])).toThrow('counts text, numbers and booleans');
});
