// Says which features made a record an anomaly, and how each differs from what is usual.
import { cellOf, type Row } from './cells.ts';
import type { Features, Range } from './features.ts';
import { select } from './sampling.ts';

/** One feature's part in an anomaly. */
export interface Explanation {
  feature: string;
  /** Its share, from 0 to 1, of all that the features added to the score. */
  share: number;
  /** The record's own value. Null if it has none, or no finite one. */
  value: unknown;
  /** The usual range. Null for categories, and for a model that was stored without ranges. */
  low: number | null;
  high: number | null;
  /** For a feature of categories, the commonest. */
  common?: string[];
}

export interface Reasons {
  because: string[];
  explanation: Explanation[];
}

/** The share of the values that lies beyond each end of the usual range. */
const TAIL = 0.01;
const COMMON = 3;

/** The 1st and the 99th percentile of one feature, in points of `width` features. */
export function usualRange(points: Float64Array, width: number, feature: number): Range {
  const column = new Float64Array(points.length / width).map((_, row) => points[row * width + feature]);
  const last = column.length - 1;
  const beyond = Math.min(Math.ceil(TAIL * last), last >> 1);
  return { low: select(column, beyond), high: select(column, last - beyond) };
}

export const usualRanges = (points: Float64Array, { names }: Features): Range[] =>
  names.map((_, feature) => usualRange(points, names.length, feature));

/** The features with the most credit, best first. One with less than a quarter of the best's is noise. */
export function strongest(credits: Float64Array, limit: number): number[] {
  const chosen: number[] = [];
  const left = credits.slice();
  let floor = -Infinity;
  while (chosen.length < limit) {
    let best = 0;
    for (let i = 1; i < left.length; i++) if (left[i] > left[best]) best = i;
    if (!(left[best] > floor)) break;
    if (chosen.length === 0) floor = Math.max(left[best] / 4, 0);
    chosen.push(best);
    left[best] = -Infinity;
  }
  return chosen;
}

/** Explains an anomalous row by at most `limit` features. `credits` is what each feature added to its score. */
export function explain(
  { names, categories }: Features,
  row: Row,
  credits: Float64Array,
  limit: number,
  rangeOf: (feature: number) => Range | undefined,
): Reasons {
  const total = credits.reduce((sum, credit) => sum + Math.max(credit, 0), 0);
  const explanation = strongest(credits, limit).map((i): Explanation => {
    const share = total > 0 ? Math.max(credits[i], 0) / total : 0;
    const cell = cellOf(row, names[i]) ?? null;
    const part = {
      feature: names[i],
      share,
      value: typeof cell === 'number' && !Number.isFinite(cell) ? null : cell,
      low: null,
      high: null,
    };
    const places = categories[i];
    return places ? { ...part, common: [...places.keys()].slice(0, COMMON) } : { ...part, ...rangeOf(i) };
  });
  return { because: explanation.map(({ feature }) => feature), explanation };
}
