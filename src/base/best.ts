import { clone } from './clone.ts';
import { compareData } from './compare-data.ts';
import { withLayout } from './layout.ts';
import { adopted } from './realm.ts';

export interface Ranked<V> {
  rank: number;
  value: V;
}

const bestFirst = <V>(a: Ranked<V>, b: Ranked<V>): number => b.rank - a.rank || compareData(a.value, b.value);

/** The aggregator behind `topK` and a table's `top`: the `k` values of the greatest rank. One without is left out. */
export function best<V>(k: number, rankOf: (value: V) => number | undefined) {
  return withLayout('topK', {
    create: (): Ranked<V>[] => [],
    add(kept: Ranked<V>[], value: V) {
      const rank = rankOf(value);
      if (rank === undefined) return kept;
      const entry = { rank, value };
      let place = kept.length;
      while (place > 0 && bestFirst(entry, kept[place - 1]) < 0) place--;
      if (place === k) return kept;
      kept.splice(place, 0, { rank, value: adopted(structuredClone(value)) });
      if (kept.length > k) kept.pop();
      return kept;
    },
    merge: (a: Ranked<V>[], b: Ranked<V>[]) => [...a, ...b].sort(bestFirst).slice(0, k),
    // Entries are shared between merged states, so they never leave as they are.
    result: (kept: Ranked<V>[]) => kept.map((entry) => clone(entry.value)),
  });
}
