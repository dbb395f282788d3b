// Gives each value of a feature a small whole number, so that a tree finds its best split from a histogram.

import type { Row } from './cells.ts';
import { type Features, readPoints } from './features.ts';

/** A bin fits in a byte. */
export const MOST_BINS = 256;

/** For each feature, the ascending edges between its bins. A value on an edge is in the lower bin. */
export function edgesOf(features: Features, rows: readonly Row[], bins: number): Float64Array[] {
  const points = readPoints(features, rows);
  const width = features.names.length;
  return features.categories.map((places, feature) => {
    // A category's place is its upper edge. The rarest of very many, and the unseen, share the last bin.
    if (places !== null) return Float64Array.from(places.values()).slice(0, MOST_BINS - 1);
    const column = new Float64Array(rows.length);
    for (let row = 0; row < rows.length; row++) column[row] = points[row * width + feature];
    return evenEdges(column.sort(), bins);
  });
}

/** A bin for each distinct value if there are few. Otherwise each bin takes its share of the rows that are left. */
function evenEdges(sorted: Float64Array, bins: number): Float64Array {
  const steps: number[] = [];
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) steps.push(i);
  const edges: number[] = [];
  let start = 0;
  for (const [passed, step] of steps.entries()) {
    const binsLeft = bins - edges.length;
    const share = (sorted.length - start) / binsLeft;
    const next = steps[passed + 1] ?? sorted.length;
    const enough = (step + next) / 2 - start >= share;
    if (binsLeft === 1 || !(enough || steps.length - passed < binsLeft)) continue;
    const middle = (sorted[step - 1] + sorted[step]) / 2;
    edges.push(middle < sorted[step] ? middle : sorted[step - 1]);
    start = step;
  }
  return Float64Array.from(edges);
}

export function binOf(edges: Float64Array, value: number): number {
  // Many columns are mostly zero.
  if (edges.length === 0 || value <= edges[0]) return 0;
  let low = 1;
  let high = edges.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value > edges[middle]) low = middle + 1;
    else high = middle;
  }
  return low;
}
