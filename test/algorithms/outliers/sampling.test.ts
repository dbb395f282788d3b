import fc from 'fast-check';
import { expect, it } from 'vitest';
import { quantile, Reservoir } from '../../../src/algorithms/outliers/sampling.ts';
import { seeded } from '../../../src/base/random.ts';

it('quantile equals interpolation in the sorted values', () => {
  const values = fc.array(fc.oneof(fc.nat(3), fc.integer()), { minLength: 1, maxLength: 50, size: 'max' });
  const property = fc.property(values, fc.nat(20), (some, twentieths) => {
    const [sorted, place] = [some.toSorted((a, b) => a - b), (twentieths / 20) * (some.length - 1)];
    const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
    expect(quantile(new Float64Array(some), twentieths / 20)).toBe(low + (high - low) * (place % 1));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('a reservoir keeps early and late values alike', () => {
  const reservoir = new Reservoir<number>(4000, seeded(1));
  for (let i = 0; i < 100_000; i++) reservoir.offer(i);
  for (const quarter of [0, 1, 2, 3]) {
    expect(Math.abs(reservoir.kept.filter((i) => Math.floor(i / 25_000) === quarter).length - 1000)).toBeLessThan(100);
  }
});
