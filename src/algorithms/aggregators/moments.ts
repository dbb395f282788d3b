import { withLayout } from '../../base/layout.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { addAllTo, addProductTo, addTo, divided, type ExactSum, rounded, subtractAllFrom } from './exact-sum.ts';
import { isPresent, itself, type Measure } from './measure.ts';

// Within these limits no sum or product overflows or underflows, in any order, so all of them stay exact.
const LARGEST = 1e280;
const LARGEST_TO_SQUARE = 1e130;
const SMALLEST_TO_SQUARE = 1e-120;

/** How many records there are. It is `Stream.count` for use inside `combine`. */
export function count(): Aggregator<unknown, number, number> {
  return {
    create: () => 0,
    add: (total) => total + 1,
    merge: (a, b) => a + b,
    subtract: (a, b) => a - b,
    result: (total) => total,
  };
}

/** The true sum, rounded once. The sum of no numbers is 0. */
export function sum<V = Measure>(of: (value: V) => Measure = itself): Aggregator<V, ExactSum, number> {
  return {
    create: () => [],
    add(total, value) {
      const x = of(value);
      if (isPresent(x, 'sum', LARGEST)) addTo(total, x);
      return total;
    },
    merge(a, b) {
      addAllTo(a, b);
      return a;
    },
    subtract(a, b) {
      subtractAllFrom(a, b);
      return a;
    },
    result: rounded,
  };
}

interface Total {
  count: number;
  sum: ExactSum;
}

/** The arithmetic mean, or null if there is no number. */
export function mean<V = Measure>(of: (value: V) => Measure = itself): Aggregator<V, Total, number | null> {
  return withLayout('mean', {
    create: () => ({ count: 0, sum: [] }),
    add(total, value) {
      const x = of(value);
      if (!isPresent(x, 'mean', LARGEST)) return total;
      total.count++;
      addTo(total.sum, x);
      return total;
    },
    merge(a, b) {
      a.count += b.count;
      addAllTo(a.sum, b.sum);
      return a;
    },
    subtract(a, b) {
      a.count -= b.count;
      subtractAllFrom(a.sum, b.sum);
      return a;
    },
    result: (total) => (total.count === 0 ? null : divided(total.sum, total.count)),
  });
}

interface Moments extends Total {
  squares: ExactSum;
}

/** n·Σx² − (Σx)². In plain floating point this cancels badly far from zero; here nothing is rounded until the end. */
function spread({ count, sum, squares }: Moments): number {
  const difference: ExactSum = [];
  for (const part of squares) addProductTo(difference, part, count);
  for (const a of sum) for (const b of sum) addProductTo(difference, -a, b);
  return rounded(difference);
}

/** The population's variance, or with `sample` the estimate that divides by n − 1. Null if there are too few numbers. */
export function variance<V = Measure>(
  of: (value: V) => Measure = itself,
  options: { sample?: boolean } = {},
): Aggregator<V, Moments, number | null> {
  return withLayout('variance', {
    create: () => ({ count: 0, sum: [], squares: [] }),
    add(moments, value) {
      const x = of(value);
      if (!isPresent(x, 'variance', LARGEST_TO_SQUARE)) return moments;
      moments.count++;
      if (Math.abs(x) < SMALLEST_TO_SQUARE) return moments;
      addTo(moments.sum, x);
      addProductTo(moments.squares, x, x);
      return moments;
    },
    merge(a, b) {
      a.count += b.count;
      addAllTo(a.sum, b.sum);
      addAllTo(a.squares, b.squares);
      return a;
    },
    subtract(a, b) {
      a.count -= b.count;
      subtractAllFrom(a.sum, b.sum);
      subtractAllFrom(a.squares, b.squares);
      return a;
    },
    result(moments) {
      const degrees = options.sample ? moments.count - 1 : moments.count;
      return degrees > 0 ? spread(moments) / (moments.count * degrees) : null;
    },
  });
}
