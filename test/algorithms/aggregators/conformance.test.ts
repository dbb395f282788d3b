import fc from 'fast-check';
import * as algorithms from 'thalweg/algorithms';
import { describe } from 'vitest';
import { conformsAsAggregator } from '../aggregator-conformance.ts';

const { combine, count, distinctCount, histogram, max, mean, min, mostFrequent, quantiles, sum, topK, variance } =
  algorithms;

const numbers = fc.oneof(
  fc.double({ min: -1e100, max: 1e100 }),
  fc.integer({ min: -3, max: 3 }),
  fc.integer().map((cents) => cents / 100),
  fc.constantFrom(null, undefined, Number.NaN, -0, 2 ** 53, -(2 ** 53), 2 ** -53),
);
const rows = fc.record({
  x: numbers,
  tag: fc.oneof(fc.string({ maxLength: 2 }), fc.nat(3)),
  more: fc.jsonValue({ maxDepth: 1 }),
});
type Row = typeof rows extends fc.Arbitrary<infer R> ? R : never;
const x = (row: Row) => row.x;
const tag = (row: Row) => row.tag;

describe.each([
  ['count', () => count()],
  ['sum', () => sum(x)],
  ['mean', () => mean(x)],
  ['variance', () => variance(x)],
  ['min', () => min(x)],
  ['max', () => max(x)],
  ['topK', () => topK(5, x)],
  ['topK, where all are tied', () => topK<Row>(5, () => 1)],
  ['mostFrequent', () => mostFrequent(3, tag)],
  ['quantiles', () => quantiles(x, { least: 0, low: 0.1, median: 0.5, high: 0.9 })],
  ['distinctCount', () => distinctCount(tag)],
  ['distinctCount, past its exact range', () => distinctCount(tag, { precision: 7 })],
  ['histogram', () => histogram({ of: x, bins: 6, min: -3, max: 3 })],
  ['combine', () => combine({ rows: count(), total: sum(x), inner: combine({ best: topK(2, x), least: min(x) }) })],
])('%s', (_, create) => conformsAsAggregator<Row>({ create, values: rows }));
