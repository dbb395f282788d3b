import { withLayout } from '../../base/layout.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { isPresent, itself, type Measure } from './measure.ts';

type Extreme<V> = Aggregator<V, number, number | null>;

/** The state is the extreme so far. It starts at the infinity that every number beats. */
function extreme<V>(name: 'min' | 'max', start: number, of: (value: V) => Measure): Extreme<V> {
  const pick = Math[name];
  return withLayout(name, {
    create: () => start,
    add(best, value) {
      const x = of(value);
      return isPresent(x, name) ? pick(best, x) : best;
    },
    merge: (a, b) => pick(a, b),
    result: (best) => (best === start ? null : best),
  });
}

/** The least number, or null if there is none. */
export const min = <V = Measure>(of: (value: V) => Measure = itself): Extreme<V> => extreme('min', Infinity, of);

/** The greatest number, or null if there is none. */
export const max = <V = Measure>(of: (value: V) => Measure = itself): Extreme<V> => extreme('max', -Infinity, of);
