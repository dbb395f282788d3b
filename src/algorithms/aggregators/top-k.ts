import { z } from 'zod';
import { withLayout } from '../../base/layout.ts';
import { adopted } from '../../base/realm.ts';
import type { Scalar } from '../../base/values.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import { compareData } from './compare-data.ts';
import { isCountable, isPresent, itself, type Measure } from './measure.ts';

interface Ranked<V> {
  rank: number;
  value: V;
}

const K = { k: z.int().positive() };

const bestFirst = <V>(a: Ranked<V>, b: Ranked<V>): number => b.rank - a.rank || compareData(a.value, b.value);

/** The `k` values with the greatest `by`, greatest first. Ties go to the value that sorts first, field by field. */
export function topK<V = number>(k: number, by: (value: V) => Measure = itself): Aggregator<V, Ranked<V>[], V[]> {
  checkedOptions('topK', K, { k });
  return withLayout('topK', {
    create: () => [],
    add(best, value) {
      const rank = by(value);
      if (!isPresent(rank, 'topK')) return best;
      const entry = { rank, value };
      let place = best.length;
      while (place > 0 && bestFirst(entry, best[place - 1]) < 0) place--;
      if (place === k) return best;
      best.splice(place, 0, { rank, value: adopted(structuredClone(value)) });
      if (best.length > k) best.pop();
      return best;
    },
    merge: (a, b) => [...a, ...b].sort(bestFirst).slice(0, k),
    // Entries are shared between merged states, so they never leave as they are.
    result: (best) => adopted(structuredClone(best.map((entry) => entry.value))),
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
