import { normal, seeded, uniform } from '../../../src/base/random.ts';
import type { Detector } from '../../../src/dsl/extension-points.ts';

export type Row = Record<string, unknown>;

export function chanceOf(seed: number): () => number {
  const random = seeded(seed);
  return () => uniform(random);
}

/** Three readings that rise and fall together. */
export function healthy(rows: number, seed = 1): Row[] {
  const random = seeded(seed);
  return Array.from({ length: rows }, (_, ts) => {
    const load = normal(random);
    const about = (centre: number, unit: number) => centre + unit * (2 * load + normal(random));
    return { ts, temperature: about(60, 1), pressure: about(5, 0.1), vibration: about(2, 0.1), label: 'normal' };
  });
}

export const ordinary = { temperature: 60, pressure: 5, vibration: 2 };

export function runDetector<V, R>(detector: Detector<V, R>, values: readonly V[]): R[] {
  const state = detector.create();
  return values.map((value) => detector.next(state, value));
}

const spoilt = (change: (i: number) => Row) => healthy(120).map((row, i) => ({ ...row, ...change(i) }));

/** Tables that every outlier detector must stand. */
export const awkward: Record<string, Row[]> = {
  'a constant column': spoilt(() => ({ pressure: 5 })),
  'missing values': spoilt((i) => ({ pressure: [null, undefined, '', Number.NaN, 5, 6][i % 6] })),
  'a column that is always missing': spoilt(() => ({ pressure: null })),
  'a missing column': healthy(120).map(({ pressure: _, ...rest }) => rest),
  'text in a number column': spoilt((i) => (i % 5 ? {} : { pressure: 'broken' })),
  'only text in a number column': spoilt((i) => ({ pressure: i % 5 ? 'low' : 'high' })),
  'huge numbers': spoilt((i) => ({ pressure: [Infinity, -Infinity, 1.7e308, -1.7e308, 5][i % 5] })),
  'numbers that barely differ': spoilt((i) => ({ pressure: (i % 2) * 5e-324, vibration: 1 + (i % 2) * 2 ** -52 })),
  'nested values': spoilt((i) => ({ pressure: i % 2 ? { bar: 5 } : [5] })),
  'rows with no columns': Array.from({ length: 120 }, () => ({})),
  'a column named __proto__': spoilt((i) => JSON.parse(`{"__proto__": ${i}}`)),
};
