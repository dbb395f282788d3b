import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { isPresent, type Measure } from '../aggregators/measure.ts';
import { checkedOptions } from '../checked-options.ts';

export const binParams = {
  bins: z.int().min(2).max(10_000).default(20).describe('How many bins a histogram has'),
  min: z.number().default(0).describe('Where the first bin starts; lower values count in it too'),
  max: z.number().default(100).describe('Where the last bin ends; higher values count in it too'),
};

export interface Bins {
  bins: number;
  min: number;
  max: number;
}

/** Counts in `bins` bins of equal width. A bin holds its upper edge, and the outer bins hold what lies beyond them. */
export function histogram<V>(options: Bins & { of: (value: V) => Measure }): Aggregator<V, number[], number[]> {
  const { bins, min, max } = checkedOptions('histogram', binParams, options);
  if (min >= max) {
    throw new ThalwegError('usage', `A histogram can't run from ${min} to ${max}.`, 'Set min below max.');
  }
  return {
    create: () => new Array<number>(bins).fill(0),
    add(counts, value) {
      const x = options.of(value);
      if (!isPresent(x, 'histogram', Infinity)) return counts;
      // Dividing last keeps a value on an edge there: 55 / 100 × 20 is a little over 11.
      const bin = Math.ceil(((x - min) * bins) / (max - min));
      counts[Math.min(Math.max(bin, 1), bins) - 1]++;
      return counts;
    },
    merge(a, b) {
      for (let i = 0; i < bins; i++) a[i] += b[i];
      return a;
    },
    subtract(a, b) {
      for (let i = 0; i < bins; i++) a[i] -= b[i];
      return a;
    },
    result: (counts) => [...counts],
  };
}

export function totalOf(counts: readonly number[]): number {
  let total = 0;
  for (const count of counts) total += count;
  return total;
}
