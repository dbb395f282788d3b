import fc from 'fast-check';
import { combine, count, max, mean, min, sum, variance } from 'thalweg/algorithms';
import { expect, it } from 'vitest';
import { exactMean, exactSum, exactVariance } from '../../oracles/exact-moments.ts';
import { aggregated } from '../aggregator-conformance.ts';

const wide = fc.tuple(fc.oneof(fc.maxSafeInteger(), fc.constantFrom(1, -1)), fc.integer({ min: -110, max: 20 }));
const lists = fc.array(
  wide.map(([digits, exponent]) => digits * 2 ** exponent),
  { minLength: 1, maxLength: 30 },
);
const all = combine({ n: count(), sum: sum(), mean: mean(), variance: variance(), min: min(), max: max() });

it('gives the true sum rounded once, and a mean and a variance that are right to the last digits', () => {
  const check = (values: number[]) => {
    const found = aggregated(all, values);
    expect(found.sum).toBe(exactSum(values));
    expect(Math.abs(Number(found.mean) - exactMean(values))).toBeLessThanOrEqual(Math.abs(exactMean(values)) * 3e-16);
    expect(Math.abs(Number(found.variance) - exactVariance(values))).toBeLessThanOrEqual(exactVariance(values) * 5e-16);
  };
  fc.assert(fc.property(lists, check), { seed: 1, numRuns: 1000 });
});

it('loses nothing to cancellation or to a near tie', () => {
  expect(aggregated(sum(), [1e100, 1, -1e100])).toBe(1);
  expect(aggregated(sum(), [2 ** 53, 1, 2 ** -60])).toBe(2 ** 53 + 2);
  expect(aggregated(variance(), [1e15 + 4, 1e15 + 7, 1e15 + 13, 1e15 + 16])).toBe(22.5);
  expect(aggregated(variance(undefined, { sample: true }), [4, 7, 13, 16])).toBe(30);
});

it('gives equal numbers themselves as their mean, and no variance', () => {
  expect(aggregated(all, [0.1, 0.1, 0.1])).toMatchObject({ mean: 0.1, variance: 0 });
});

it('leaves missing values out, and gives null where nothing is left', () => {
  expect(aggregated(all, [2, null, undefined, Number.NaN, 4])).toEqual({
    n: 5,
    sum: 6,
    mean: 3,
    variance: 1,
    min: 2,
    max: 4,
  });
  expect(aggregated(all, [null])).toEqual({ n: 1, sum: 0, mean: null, variance: null, min: null, max: null });
  expect(aggregated(variance(undefined, { sample: true }), [1])).toBeNull();
});

it('refuses text, infinities and numbers that would overflow', () => {
  expect(() => aggregated(sum(), ['12' as never])).toThrow('sum() needs a finite number, but got "12"');
  expect(() => aggregated(max(), [Infinity])).toThrow('max() needs a finite number, but got Infinity');
  expect(() => aggregated(mean(), [5n as never])).toThrow('the BigInt 5');
  expect(() => aggregated(variance(), [1e200])).toThrow('within ±1e+130');
});

it('combines by name, so that stored state suits parts that were reordered or added', () => {
  const before = combine({ total: sum(), least: min() });
  const after = combine({ most: max(), least: min(), total: sum() });
  expect(after.result(after.add(before.add(before.create(), 5), 2))).toEqual({ most: 2, least: 2, total: 7 });
});
