// Walks points down isolation trees. Tested against the recursive walk of test/oracles/isolation-forest.ts.
import type { IsolationTrees } from './isolation-trees.ts';

/** The sum of the point's path lengths over all trees. It notes in `reached` the leaf of each. */
export function totalPath(trees: IsolationTrees, point: Float64Array, reached: Int32Array): number {
  if (trees.terms === 1) walkStraight(trees, point, reached);
  else walkOblique(trees, point, reached);
  const { count, depth, paths } = trees;
  let total = 0;
  for (let tree = 0; tree < count; tree++) total += paths[((tree - 1) << depth) + reached[tree]];
  return total;
}

/** All trees go down one level at a time, so the processor never waits for the step before, nor guesses a side. */
function walkStraight(
  { count, depth, features, cuts }: IsolationTrees,
  point: Float64Array,
  reached: Int32Array,
): void {
  reached.fill(1);
  for (let level = 0; level < depth; level++) {
    for (let tree = 0; tree < count; tree++) {
      const node = reached[tree];
      const at = (tree << depth) | node;
      reached[tree] = (node << 1) | +(point[features[at]] > cuts[at]);
    }
  }
}

function walkOblique(trees: IsolationTrees, point: Float64Array, reached: Int32Array): void {
  const { count, depth, terms, features, weights, cuts } = trees;
  reached.fill(1);
  for (let level = 0; level < depth; level++) {
    for (let tree = 0; tree < count; tree++) {
      const node = reached[tree];
      const at = (tree << depth) | node;
      let sum = 0;
      for (let term = at * terms, end = term + terms; term < end; term++) sum += weights[term] * point[features[term]];
      reached[tree] = (node << 1) | +(sum > cuts[at]);
    }
  }
}

/**
 * What each feature did to isolate the point, along the paths to the leaves in `reached`. The features of an oblique
 * cut share its credit by how far each one moved the point from `centre` towards the side that it took.
 */
export function isolationCredits(
  trees: IsolationTrees,
  point: Float64Array,
  centre: Float64Array,
  reached: Int32Array,
): Float64Array {
  const { count, depth, terms, features, weights, credits } = trees;
  const totals = new Float64Array(point.length);
  const pull = (term: number, side: number) =>
    Math.max(0, side * weights[term] * (point[features[term]] - centre[features[term]]));

  for (let tree = 0; tree < count; tree++) {
    for (let node = reached[tree]; node > 1; node >>= 1) {
      const credit = credits[(tree << (depth + 1)) | node];
      const first = ((tree << depth) | (node >> 1)) * terms;
      if (terms === 1) totals[features[first]] += credit;
      else if (credit > 0) {
        const side = node & 1 ? 1 : -1;
        let pulls = 0;
        for (let term = first; term < first + terms; term++) pulls += pull(term, side);
        if (pulls === 0) continue;
        for (let term = first; term < first + terms; term++)
          totals[features[term]] += credit * (pull(term, side) / pulls);
      }
    }
  }
  return totals;
}
