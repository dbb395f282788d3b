// Grows a random forest (Breiman, 2001) that tells the real rows of a table from the shuffled ones.
import type { Random } from '../../base/random.ts';
import { MOST_BINS } from './bins.ts';
import { bootstrap, partition, tally, twinsOf } from './draws.ts';
import { bestSplit, type Split } from './gini-split.ts';
import { drawInto, indices } from './sampling.ts';

/** One feature's bin in each row. The first half of the rows is real, and the second shuffled. */
export interface Column {
  cells: Uint8Array;
  bins: number;
  categorical: boolean;
}

/** Nodes 0 to `count` - 1 are the roots. */
export interface DecisionTrees {
  count: number;
  /** A node's left child, with the right one after it; 0 for a leaf. */
  children: Int32Array;
  features: Int32Array;
  /** `words` for each node, with a bit set for each bin that goes left. */
  masks: Int32Array;
  words: number;
  /** The share of shuffled rows in each node. */
  shares: Float64Array;
}

export function growDecisionTrees(
  columns: readonly Column[],
  { trees: count, depth }: { trees: number; depth: number },
  random: Random,
): DecisionTrees {
  const half = columns[0].cells.length / 2;
  const words = Math.ceil(columns.reduce((most, { bins }) => Math.max(most, bins), 1) / 32);
  const tries = Math.floor(Math.sqrt(columns.length));
  const candidates = indices(columns.length);
  const histogram = new Int32Array(2 * MOST_BINS);
  const twins = twinsOf(columns.map(({ cells }) => cells));
  const draws = new Int32Array(2 * half);
  const spare = new Int32Array(2 * half);
  const [children, features, masks, shares]: number[][] = [[], [], [], []];

  function addNode(): number {
    for (let word = 0; word < words; word++) masks.push(0);
    features.push(0);
    shares.push(0);
    return children.push(0) - 1;
  }

  /** The first `constant` candidates are known to have one value in these rows. Such a one does not count as a try. */
  function grow(
    node: number,
    level: number,
    from: number,
    to: number,
    constant: number,
    real: number,
    shuffled: number,
  ): void {
    shares[node] = shuffled / (real + shuffled);
    if (level === depth || shuffled === 0 || real === 0) return;

    let best: Split | null = null;
    for (let drawn = constant; drawn < candidates.length && drawn - constant < tries; drawn++) {
      const feature = drawInto(candidates, drawn, random);
      const { cells, bins, categorical } = columns[feature];
      tally(histogram.fill(0, 0, 2 * bins), cells, draws, from, to);
      const split = bestSplit(histogram, bins, categorical);
      if (split === null) {
        candidates[drawn] = candidates[constant];
        candidates[constant++] = feature;
      } else if (best === null || split.purity > best.purity) {
        best = split;
        features[node] = feature;
      }
    }
    if (best === null) return;

    const goesLeft = new Uint8Array(32 * words);
    for (const bin of best.left) {
      goesLeft[bin] = 1;
      masks[node * words + (bin >> 5)] |= 1 << bin;
    }
    const middle = from + partition(draws.subarray(from, to), spare, columns[features[node]].cells, goesLeft);
    children[node] = addNode();
    addNode();
    grow(children[node], level + 1, from, middle, constant, best.real, best.shuffled);
    grow(children[node] + 1, level + 1, middle, to, constant, real - best.real, shuffled - best.shuffled);
  }

  for (let tree = 0; tree < count; tree++) addNode();
  for (let tree = 0; tree < count; tree++) grow(tree, 0, 0, bootstrap(draws, spare, twins, random), 0, half, half);
  return {
    count,
    children: Int32Array.from(children),
    features: Int32Array.from(features),
    masks: Int32Array.from(masks),
    words,
    shares: Float64Array.from(shares),
  };
}

/** The mean share of shuffled rows in the leaves of a row. With `credits`, it adds there how each feature raised it. */
export function shuffledShare(trees: DecisionTrees, bins: Uint8Array, credits?: Float64Array): number {
  const { count, children, features, masks, words, shares } = trees;
  let total = 0;
  for (let tree = 0; tree < count; tree++) {
    let node = tree;
    while (children[node] !== 0) {
      const bin = bins[features[node]];
      const child = children[node] + 1 - ((masks[node * words + (bin >> 5)] >> bin) & 1);
      if (credits) credits[features[node]] += shares[child] - shares[node];
      node = child;
    }
    total += shares[node];
  }
  return total / count;
}
