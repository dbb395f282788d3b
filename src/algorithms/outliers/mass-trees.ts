// Half-space trees with the masses of one window. Scoring stops at the first node that holds a tenth of the window or
// less, so only the few hundred nodes above those are built, out of 2^depth. A node's feature is a hash of its place,
// which makes it the same tree in every window. Tested against the whole trees of test/oracles/half-space-trees.ts.
import { mix, mixInteger, unitOf } from '../../base/random.ts';
import type { Range } from './features.ts';
import { indices } from './sampling.ts';
import { excessSurprise } from './verdict.ts';

/** How many trees are walked side by side. */
const ABREAST = 5;

/** Nodes 0 to `count` - 1 are the roots. */
export interface MassTrees {
  count: number;
  width: number;
  /** A node's left child, with the right one after it. Where scoring stops, it is the node itself and the cut is infinite. */
  children: Int32Array;
  features: Int32Array;
  /** A point goes right if its feature is at least the cut. */
  cuts: Float64Array;
  /** How many points of the window the node holds, times 2 to the power of its depth. */
  masses: Float64Array;
}

export function growMassTrees(
  points: Float64Array,
  ranges: readonly Range[],
  { trees: count, depth, seed }: { trees: number; depth: number; seed: number },
): MassTrees {
  const width = ranges.length;
  const starts = indices(points.length / width).map((row) => row * width);
  const sizeLimit = starts.length / 10;
  // On each level, at most nine nodes hold more than a tenth.
  const most = count * (1 + 2 * 9 * depth);
  const [children, features] = [new Int32Array(most), new Int32Array(most)];
  const [cuts, masses] = [new Float64Array(most), new Float64Array(most)];
  const lows = new Float64Array(width);
  const highs = new Float64Array(width);
  let hash = 0;
  let nodes = count;

  /** `place` numbers the node in the whole tree: the root is 1, and n has the children 2n and 2n + 1. */
  function grow(node: number, place: number, level: number, from: number, to: number): void {
    masses[node] = (to - from) * (1 << level);
    if (level === depth || to - from <= sizeLimit) {
      children[node] = node;
      cuts[node] = Infinity;
      return;
    }
    const feature = Math.floor(unitOf(mix(hash, place)) * width);
    const low = lows[feature];
    const high = highs[feature];
    const cut = (low + high) / 2;
    const middle = partition(points, starts, from, to, feature, cut);
    const left = nodes;
    nodes += 2;
    children[node] = left;
    features[node] = feature;
    cuts[node] = cut;

    highs[feature] = cut;
    grow(left, 2 * place, level + 1, from, middle);
    highs[feature] = high;
    lows[feature] = cut;
    grow(left + 1, 2 * place + 1, level + 1, middle, to);
    lows[feature] = low;
  }

  for (let tree = 0; tree < count; tree++) {
    hash = mix(mixInteger(0, seed), tree);
    // The paper's work space: around a random point of the range, twice as far as to the range's further end.
    for (let feature = 0; feature < width; feature++) {
      const { low, high } = ranges[feature];
      const centre = low + unitOf(mix(hash, -feature)) * (high - low);
      const reach = 2 * Math.max(centre - low, high - centre);
      lows[feature] = centre - reach;
      highs[feature] = centre + reach;
    }
    grow(tree, 1, 0, 0, starts.length);
  }
  return { count, width, children, features, cuts, masses };
}

/** Moves the rows below the cut to the front, with no branch to guess, and says where the others begin. */
function partition(points: Float64Array, starts: Int32Array, from: number, to: number, feature: number, cut: number) {
  let middle = from;
  for (let i = from; i < to; i++) {
    const start = starts[i];
    starts[i] = starts[middle];
    starts[middle] = start;
    middle += +(points[start + feature] < cut);
  }
  return middle;
}

const termOf = (mass: number, geometric: boolean) => (geometric ? Math.log1p(mass) : mass);

/** ln(1 + the mean of the masses at which the point at `start` stops). Lower is stranger. */
export function logMeanMass(trees: MassTrees, points: Float64Array, start: number, geometric: boolean): number {
  const { count, children, features, cuts, masses } = trees;
  const last = count - 1;
  let total = 0;
  // The processor need not wait for one tree's step to take the next one's. A child's number is above its parent's.
  for (let tree = 0; tree < count; tree += ABREAST) {
    let a = tree;
    let b = Math.min(tree + 1, last);
    let c = Math.min(tree + 2, last);
    let d = Math.min(tree + 3, last);
    let e = Math.min(tree + 4, last);
    for (let before = -1; before < a + b + c + d + e; ) {
      before = a + b + c + d + e;
      a = children[a] + +(points[start + features[a]] >= cuts[a]);
      b = children[b] + +(points[start + features[b]] >= cuts[b]);
      c = children[c] + +(points[start + features[c]] >= cuts[c]);
      d = children[d] + +(points[start + features[d]] >= cuts[d]);
      e = children[e] + +(points[start + features[e]] >= cuts[e]);
    }
    total += termOf(masses[a], geometric);
    if (tree + 1 < count) total += termOf(masses[b], geometric);
    if (tree + 2 < count) total += termOf(masses[c], geometric);
    if (tree + 3 < count) total += termOf(masses[d], geometric);
    if (tree + 4 < count) total += termOf(masses[e], geometric);
  }
  return geometric ? total / count : Math.log1p(total / count);
}

/** What each feature did to lead the point away from the window's other points. */
export function massCredits(trees: MassTrees, points: Float64Array, start: number): Float64Array {
  const { count, width, children, features, cuts, masses } = trees;
  const credits = new Float64Array(width);
  for (let tree = 0; tree < count; tree++) {
    for (let node = tree, scale = 2; children[node] !== node; scale *= 2) {
      const left = children[node];
      const side = +(points[start + features[node]] >= cuts[node]);
      credits[features[node]] += excessSurprise(masses[left + side] / scale, masses[left + 1 - side] / scale);
      node = left + side;
    }
  }
  return credits;
}
