import { distinctCount, quantiles } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { normal, seeded } from '../../../src/base/random.ts';
import { aggregated } from '../aggregator-conformance.ts';

describe('quantiles', () => {
  const random = seeded(1);
  const percentiles = Object.fromEntries(Array.from({ length: 101 }, (_, i) => [i, i / 100]));

  it.each([
    ['a long tail', () => Math.exp(8 * normal(random))],
    ['both signs and zeros', () => Math.round(3 * normal(random))],
    ['negative numbers', () => -Math.exp(normal(random))],
  ])('are within their accuracy of the sorted values, on %s', (_, draw) => {
    const values = Array.from({ length: 5001 }, draw);
    const sorted = values.toSorted((a, b) => a - b);
    for (const accuracy of [0.01, 0.001]) {
      const found = aggregated(quantiles(Number, percentiles, { accuracy }), values);
      for (let i = 0; i <= 100; i++) {
        const truth = sorted[50 * i];
        expect(Math.abs(Number(found[i]) - truth)).toBeLessThanOrEqual(Math.abs(truth) * accuracy * (1 + 1e-9));
      }
      expect([found[0], found[100]]).toEqual([sorted[0], sorted[5000]]);
    }
  });

  it('are exact for equal values, and null for none', () => {
    expect(aggregated(quantiles(Number, { median: 0.5 }), [7, 7, 7])).toEqual({ median: 7 });
    expect(aggregated(quantiles(Number, { median: 0.5 }), [])).toEqual({ median: null });
  });

  it('refuse a percentage', () => expect(() => quantiles(Number, { p99: 99 })).toThrow('"at" of quantiles()'));
});

describe('distinctCount', () => {
  const ids = (count: number, prefix: string) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);

  it('is exact up to 1,024 values', () => {
    expect(aggregated(distinctCount(), [...ids(1024, 'a'), ...ids(1024, 'a')])).toBe(1024);
    expect(aggregated(distinctCount(), [1, '1', 1n, 0, -0, true, 'true', null, undefined])).toBe(5);
  });

  it.each([1025, 10_000, 40_000, 150_000])('is within three standard errors of %d', (count) => {
    for (const prefix of ['', 'user-']) {
      expect(Math.abs(aggregated(distinctCount(), ids(count, prefix)) / count - 1)).toBeLessThan(0.025);
    }
  });

  it('has no bias, and the error that it states', () => {
    const sketch = distinctCount(String, { precision: 10 });
    const errors = ids(100, 'set-').map((set) => aggregated(sketch, ids(4000, `${set}:`)) / 4000 - 1);
    expect(Math.abs(errors.reduce((a, b) => a + b) / 100)).toBeLessThan(0.01);
    expect(Math.hypot(...errors) / 10).toBeLessThan(1.2 * (1.04 / 32));
  });
});
