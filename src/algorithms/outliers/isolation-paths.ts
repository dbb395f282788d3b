// Walks points down isolation trees. Tested against the recursive walk of test/oracles/isolation-forest.ts.
import { type IsolationTrees, LANES } from './isolation-trees.ts';

/** The sum of the point's path lengths over all trees. It notes in `reached`, of `roots` places, the leaf of each. */
export function totalPath(trees: IsolationTrees, point: Float64Array, reached: Int32Array): number {
  if (trees.terms === 1) walkStraight(trees, point, reached);
  else walkOblique(trees, point, reached);
  const { count, paths } = trees;
  let total = 0;
  for (let tree = 0; tree < count; tree++) total += paths[reached[tree] - paths.length];
  return total;
}

/** Ten trees go down side by side, so the processor never waits for the step before, nor guesses a side. */
function walkStraight(
  { roots, depth, features, cuts }: IsolationTrees,
  point: Float64Array,
  reached: Int32Array,
): void {
  for (let tree = 0; tree < roots; tree += LANES) {
    let a = roots + tree;
    let b = a + 1;
    let c = a + 2;
    let d = a + 3;
    let e = a + 4;
    let f = a + 5;
    let g = a + 6;
    let h = a + 7;
    let i = a + 8;
    let j = a + 9;
    for (let level = 0; level < depth; level++) {
      a = (a << 1) | +(point[features[a]] > cuts[a]);
      b = (b << 1) | +(point[features[b]] > cuts[b]);
      c = (c << 1) | +(point[features[c]] > cuts[c]);
      d = (d << 1) | +(point[features[d]] > cuts[d]);
      e = (e << 1) | +(point[features[e]] > cuts[e]);
      f = (f << 1) | +(point[features[f]] > cuts[f]);
      g = (g << 1) | +(point[features[g]] > cuts[g]);
      h = (h << 1) | +(point[features[h]] > cuts[h]);
      i = (i << 1) | +(point[features[i]] > cuts[i]);
      j = (j << 1) | +(point[features[j]] > cuts[j]);
    }
    reached[tree] = a;
    reached[tree + 1] = b;
    reached[tree + 2] = c;
    reached[tree + 3] = d;
    reached[tree + 4] = e;
    reached[tree + 5] = f;
    reached[tree + 6] = g;
    reached[tree + 7] = h;
    reached[tree + 8] = i;
    reached[tree + 9] = j;
  }
}

/** The same for oblique cuts, five at a time. */
function walkOblique(trees: IsolationTrees, point: Float64Array, reached: Int32Array): void {
  const { roots, depth, terms, features, weights, cuts } = trees;
  for (let tree = 0; tree < roots; tree += LANES / 2) {
    let a = roots + tree;
    let b = a + 1;
    let c = a + 2;
    let d = a + 3;
    let e = a + 4;
    for (let level = 0; level < depth; level++) {
      let sumA = 0;
      let sumB = 0;
      let sumC = 0;
      let sumD = 0;
      let sumE = 0;
      for (let term = 0; term < terms; term++) {
        sumA += weights[a * terms + term] * point[features[a * terms + term]];
        sumB += weights[b * terms + term] * point[features[b * terms + term]];
        sumC += weights[c * terms + term] * point[features[c * terms + term]];
        sumD += weights[d * terms + term] * point[features[d * terms + term]];
        sumE += weights[e * terms + term] * point[features[e * terms + term]];
      }
      a = (a << 1) | +(sumA > cuts[a]);
      b = (b << 1) | +(sumB > cuts[b]);
      c = (c << 1) | +(sumC > cuts[c]);
      d = (d << 1) | +(sumD > cuts[d]);
      e = (e << 1) | +(sumE > cuts[e]);
    }
    reached[tree] = a;
    reached[tree + 1] = b;
    reached[tree + 2] = c;
    reached[tree + 3] = d;
    reached[tree + 4] = e;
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
  const { count, roots, terms, features, weights, credits } = trees;
  const totals = new Float64Array(point.length);
  const pull = (term: number, side: number) =>
    Math.max(0, side * weights[term] * (point[features[term]] - centre[features[term]]));

  for (let tree = 0; tree < count; tree++) {
    for (let node = reached[tree]; node >= 2 * roots; node >>= 1) {
      const credit = credits[node];
      const first = (node >> 1) * terms;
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
