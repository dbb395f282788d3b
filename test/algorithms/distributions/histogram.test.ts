import { histogram } from 'thalweg/algorithms';
import { expect, it } from 'vitest';
import { aggregated } from '../aggregator-conformance.ts';

const percent = histogram({ of: Number, bins: 20, min: 0, max: 100 });
const binOf = (value: number) => aggregated(percent, [value]).indexOf(1) + 1;

it('puts a value on an edge in the bin below it', () => {
  for (let bin = 1; bin <= 20; bin++) expect([binOf(5 * bin - 4.999), binOf(5 * bin)]).toEqual([bin, bin]);
});

it('holds the minimum, and what lies outside, in the outer bins', () => {
  expect([0, -3, -Infinity, 101, Infinity].map(binOf)).toEqual([1, 1, 1, 20, 20]);
});

it('leaves a missing value out', () => expect(aggregated(percent, [Number.NaN])).toEqual(Array(20).fill(0)));

it('refuses an empty range', () => {
  expect(() => histogram({ of: Number, bins: 5, min: 1, max: 1 })).toThrow('Set min below max');
});
