import { z } from 'zod';
import { best, type Ranked } from '../../base/best.ts';
import { compareData } from '../../base/compare-data.ts';
import type { Scalar } from '../../base/values.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import { isCountable, isPresent, itself, type Measure } from './measure.ts';

const K = { k: z.int().positive() };

/** The `k` values with the greatest `by`, greatest first. Ties go to the value that sorts first, field by field. */
export function topK<V = number>(k: number, by: (value: V) => Measure = itself): Aggregator<V, Ranked<V>[], V[]> {
  checkedOptions('topK', K, { k });
  return best(k, (value) => {
    const rank = by(value);
    return isPresent(rank, 'topK') ? rank : undefined;
  });
}

/**
 * The `k` most frequent values with their counts; ties go to the value that sorts first. It holds a count for every
 * distinct value, since the sketches that bound this (Space-Saving, Misra and Gries) depend on order.
 */
export function mostFrequent<V = Scalar, T extends Scalar = V & Scalar>(
  k: number,
  of: (value: V) => T | null | undefined = (value) => value as unknown as T,
): Aggregator<V, Map<T, number>, { value: T; count: number }[]> {
  checkedOptions('mostFrequent', K, { k });
  return {
    create: () => new Map(),
    add(counts, value) {
      const item = of(value);
      return isCountable(item, 'mostFrequent') ? counts.set(item, (counts.get(item) ?? 0) + 1) : counts;
    },
    merge(a, b) {
      for (const [item, count] of b) a.set(item, (a.get(item) ?? 0) + count);
      return a;
    },
    subtract(a, b) {
      for (const [item, count] of b) {
        const left = (a.get(item) ?? 0) - count;
        if (left === 0) a.delete(item);
        else a.set(item, left);
      }
      return a;
    },
    result: (counts) =>
      Array.from(counts, ([value, count]) => ({ value, count }))
        .sort((a, b) => b.count - a.count || compareData(a.value, b.value))
        .slice(0, k),
  };
}
