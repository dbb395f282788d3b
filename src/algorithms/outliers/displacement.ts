import { type CutTree, gapOf, partingChance, sideOf } from './cut-tree.ts';

/**
 * The collusive displacement that the point would have in the tree: over the nodes that hold it, the most that a
 * sibling outnumbers one. This is the exact mean over every way to insert the point, so it takes no chance and leaves
 * the tree as it is. It is tested against trees built from nothing in test/oracles/random-cut-forest.ts.
 *
 * With `credits`, it adds there the part of the result that is due to cuts in each dimension.
 */
export function displacement(tree: CutTree, point: Float64Array, credits?: Float64Array): number {
  const { cuts, capacity, counts } = tree;
  let mean = 0;
  let reach = 1;
  let above = 0;
  let dimensionAbove = 0;

  for (let node = cuts.root; ; ) {
    const chance = partingChance(tree, node, point);
    const repeats = Number.isNaN(chance);
    const alone = !repeats && counts[node] > above;
    const part = repeats ? reach * above : reach * chance * Math.max(counts[node], above);
    mean += part;
    if (credits && alone) shareByGaps(tree, node, point, part, credits);
    else if (credits) credits[dimensionAbove] += part;
    if (repeats || chance === 1) return mean;

    reach *= 1 - chance;
    const side = sideOf(tree, node, point);
    const ratio = counts[cuts.children[side ^ 1]] / (counts[cuts.children[side]] + 1);
    if (ratio > above) {
      above = ratio;
      dimensionAbove = cuts.dimensions[node - capacity];
    }
    node = cuts.children[side];
  }
}

function shareByGaps(tree: CutTree, node: number, point: Float64Array, part: number, credits: Float64Array): void {
  if (part === 0) return;
  const gaps = point.map((_, dimension) => gapOf(tree, node, point, dimension));
  const total = gaps.reduce((sum, gap) => sum + gap);
  for (let dimension = 0; dimension < gaps.length; dimension++) credits[dimension] += part * (gaps[dimension] / total);
}
