// Grows isolation trees. They are stored complete, in one heap: tree t has the root `roots` + t, and node n has the
// children 2n and 2n + 1. Below a real leaf every cut is infinite, so all walks take the same number of steps.
import { ThalwegError } from '../../base/errors.ts';
import { below, normal, type Random, uniform } from '../../base/random.ts';
import { draw, drawInto, indices } from './sampling.ts';
import { excessSurprise } from './verdict.ts';

export interface IsolationTrees {
  count: number;
  /** `count`, made a multiple of `LANES` by trees that add nothing to a path. */
  roots: number;
  /** Nodes below `roots` × 2^depth are cuts, and the others are leaves. */
  depth: number;
  /** How many features a cut combines. Above 1, cuts are oblique. */
  terms: number;
  /** `terms` for each cut. */
  features: Int32Array;
  /** `terms` for each oblique cut; empty otherwise. */
  weights: Float64Array;
  /** A point goes right if its feature, or its weighted sum of features, is above the cut. */
  cuts: Float64Array;
  /** For each leaf: its real depth, plus the mean path among the rows that it still holds. */
  paths: Float64Array;
  /** For each node, cuts and leaves alike: what the step into it does to isolate a point. */
  credits: Float32Array;
}

export interface Growth {
  trees: number;
  samples: number;
  maxFeatures: number;
  bootstrap: boolean;
  extension: number;
}

/** How many trees a point walks down at once. */
export const LANES = 10;
/** Each takes about 30 bytes. */
const MOST_PLACES = 2 ** 26;
const EULER = 0.5772156649015329;

/** c(n) of the paper: the mean depth at which a search fails in a binary search tree of `size` keys. */
export function meanPath(size: number): number {
  if (size <= 2) return size === 2 ? 1 : 0;
  return 2 * (Math.log(size - 1) + EULER) - (2 * (size - 1)) / size;
}

/** `points` holds rows of `width` numbers, and at least `samples` of them. */
export function growIsolationTrees(
  points: Float64Array,
  width: number,
  growth: Growth,
  random: Random,
): IsolationTrees {
  const { trees: count, samples, maxFeatures, bootstrap, extension } = growth;
  const featuresPerTree = Math.max(1, Math.floor(maxFeatures * width + 1e-9));
  const terms = Math.min(extension + 1, featuresPerTree);
  const depth = Math.ceil(Math.log2(samples));
  const roots = LANES * Math.ceil(count / LANES);
  const places = roots * 2 ** depth;
  if (places * terms > MOST_PLACES) {
    const problem = `${count} trees of ${samples} rows would take gigabytes.`;
    throw new ThalwegError('pipeline', problem, 'Lower "trees", "samples" or "extension".');
  }
  const trees: IsolationTrees = {
    count,
    roots,
    depth,
    terms,
    features: new Int32Array(places * terms),
    weights: new Float64Array(terms > 1 ? places * terms : 0),
    cuts: new Float64Array(places).fill(Infinity),
    paths: new Float64Array(places),
    credits: new Float32Array(2 * places),
  };

  const allRows = indices(points.length / width);
  const allFeatures = indices(width);
  for (let tree = 0; tree < count; tree++) {
    const rows = bootstrap
      ? new Int32Array(samples).map(() => below(random, allRows.length))
      : draw(allRows, samples, random);
    const starts = rows.map((row) => row * width);
    growTree(trees, tree, points, starts, draw(allFeatures, featuresPerTree, random), random);
  }
  return trees;
}

/** `starts` says where in `points` each row of the tree's sample starts. */
function growTree(
  trees: IsolationTrees,
  tree: number,
  points: Float64Array,
  starts: Int32Array,
  candidates: Int32Array,
  random: Random,
): void {
  const { depth, terms, features, weights, cuts, paths, credits } = trees;
  let low = 0;
  let high = 0;

  function measure(feature: number, from: number, to: number): void {
    low = Infinity;
    high = -Infinity;
    for (let i = from; i < to; i++) {
      const value = points[starts[i] + feature];
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }

  // Slopes are drawn in units of each feature's range in the sample. Otherwise the widest feature would decide all.
  const units = new Map<number, number>();
  for (const feature of terms > 1 ? candidates : []) {
    measure(feature, 0, starts.length);
    units.set(feature, Math.max(high - low, 1e-100));
  }

  /** Cuts through a random point of the rows' box, across features that vary in it. False if none does. */
  function chooseCut(at: number, from: number, to: number): boolean {
    let found = 0;
    let cut = 0;
    for (let tried = 0; tried < candidates.length && found < terms; tried++) {
      const feature = drawInto(candidates, tried, random);
      measure(feature, from, to);
      if (low === high) continue;
      const weight = terms > 1 ? normal(random) / (units.get(feature) as number) : 1;
      const through = low + uniform(random) * (high - low);
      cut += weight * (through < high ? through : low);
      features[at * terms + found] = feature;
      if (terms > 1) weights[at * terms + found] = weight;
      found++;
    }
    if (found > 0) cuts[at] = cut;
    return found > 0;
  }

  function goesRight(at: number, start: number): boolean {
    if (terms === 1) return points[start + features[at]] > cuts[at];
    let sum = 0;
    for (let term = at * terms; term < (at + 1) * terms; term++) sum += weights[term] * points[start + features[term]];
    return sum > cuts[at];
  }

  function grow(node: number, level: number, from: number, to: number): void {
    if (level === depth || to - from <= 1 || !chooseCut(node, from, to)) {
      paths[(node << (depth - level)) - cuts.length] = level + meanPath(to - from);
      return;
    }
    let middle = from;
    for (let i = from; i < to; i++) {
      const start = starts[i];
      if (goesRight(node, start)) continue;
      starts[i] = starts[middle];
      starts[middle++] = start;
    }
    credits[2 * node] = excessSurprise(middle - from, to - middle);
    credits[2 * node + 1] = excessSurprise(to - middle, middle - from);
    grow(2 * node, level + 1, from, middle);
    grow(2 * node + 1, level + 1, middle, to);
  }

  grow(trees.roots + tree, 0, 0, starts.length);
}
