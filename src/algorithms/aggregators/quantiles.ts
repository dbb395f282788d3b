// DDSketch (Masson, Rim and Lee, 2019): counts in buckets whose width grows with the value, so that the error is
// relative. Buckets are never collapsed; at 1%, everything from a nanosecond to a year takes under 2,000.
import { z } from 'zod';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import { isPresent, type Measure } from './measure.ts';

interface Sketch {
  count: number;
  min: number;
  max: number;
  /** Counts by bucket of the magnitude. What is in neither map is zero. */
  negative: Map<number, number>;
  positive: Map<number, number>;
}

const Options = {
  at: z.array(z.number().min(0).max(1)).min(1),
  accuracy: z.number().min(1e-6).lt(1).default(0.01),
};

const addCount = (buckets: Map<number, number>, bucket: number, count: number) =>
  buckets.set(bucket, (buckets.get(bucket) ?? 0) + count);

/** The bucket of the value with `rank` greater magnitudes before it, if this side has that many. */
function bucketAt(buckets: Map<number, number>, rank: number): number | undefined {
  let seen = 0;
  for (const bucket of Float64Array.from(buckets.keys()).sort().reverse()) {
    seen += buckets.get(bucket) as number;
    if (seen > rank) return bucket;
  }
  return undefined;
}

/**
 * Named quantiles: `quantiles((r) => r.ms, { median: 0.5, p99: 0.99 })`. Each is within `accuracy` (1%) of the value of
 * rank ⌊q·(n − 1)⌋, and the least and the greatest are exact. They are null if there is no number.
 */
export function quantiles<V, Name extends string>(
  of: (value: V) => Measure,
  at: Record<Name, number>,
  options: { accuracy?: number } = {},
): Aggregator<V, Sketch, Record<Name, number | null>> {
  const { accuracy } = checkedOptions('quantiles', Options, { ...options, at: Object.values(at) });
  const width = Math.log((1 + accuracy) / (1 - accuracy));
  const middleOf = (bucket: number) => Math.exp(bucket * width + Math.log1p(-accuracy));

  function quantile({ count, min, max, negative, positive }: Sketch, q: number): number | null {
    if (count === 0) return null;
    // The nudge keeps 0.29 × 100 from falling to rank 28.
    const rank = Math.floor(q * (count - 1) * (1 + 2 * Number.EPSILON));
    if (rank === 0) return min;
    if (rank >= count - 1) return max;
    const below = bucketAt(negative, rank);
    const above = bucketAt(positive, count - 1 - rank);
    const estimate = below !== undefined ? -middleOf(below) : above !== undefined ? middleOf(above) : 0;
    return Math.min(Math.max(estimate, min), max);
  }

  return {
    create: () => ({ count: 0, min: Infinity, max: -Infinity, negative: new Map(), positive: new Map() }),
    add(sketch, value) {
      const x = of(value);
      if (!isPresent(x, 'quantiles')) return sketch;
      sketch.count++;
      sketch.min = Math.min(sketch.min, x);
      sketch.max = Math.max(sketch.max, x);
      if (x !== 0) addCount(x < 0 ? sketch.negative : sketch.positive, Math.ceil(Math.log(Math.abs(x)) / width), 1);
      return sketch;
    },
    merge(a, b) {
      a.count += b.count;
      a.min = Math.min(a.min, b.min);
      a.max = Math.max(a.max, b.max);
      for (const [bucket, count] of b.negative) addCount(a.negative, bucket, count);
      for (const [bucket, count] of b.positive) addCount(a.positive, bucket, count);
      return a;
    },
    result(sketch) {
      const entries = Object.entries<number>(at).map(([name, q]) => [name, quantile(sketch, q)]);
      return Object.fromEntries(entries);
    },
  };
}
