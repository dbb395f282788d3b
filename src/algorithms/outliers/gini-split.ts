// The best split of one feature, from its histogram. Tested against trying every split, in test/oracles/gini.ts.
// A histogram holds two weights for each bin: that of the real rows, then that of the shuffled ones.

export interface Split {
  /** The sum over both sides of (real² + shuffled²) / size. The higher it is, the lower their Gini impurity. */
  purity: number;
  /** The bins that go left. All others go right. */
  left: number[];
  /** The weights that go left. */
  real: number;
  shuffled: number;
}

/**
 * Numbers are cut at one place. Categories may be split into any two groups; the best one cuts them in order of their
 * share of shuffled rows (Breiman, Friedman, Olshen and Stone, 1984). That puts the categories that no row here has on
 * the stranger side. Null if all rows are in one bin.
 */
export function bestSplit(histogram: Int32Array, bins: number, categorical: boolean): Split | null {
  const order: number[] = [];
  let real = 0;
  let shuffled = 0;
  for (let bin = 0; bin < bins; bin++) {
    if (histogram[2 * bin] + histogram[2 * bin + 1] > 0) order.push(bin);
    real += histogram[2 * bin];
    shuffled += histogram[2 * bin + 1];
  }
  if (order.length < 2) return null;
  if (categorical)
    order.sort((a, b) => histogram[2 * a + 1] * histogram[2 * b] - histogram[2 * b + 1] * histogram[2 * a]);

  let best = 0;
  let purity = 0;
  let bestReal = 0;
  let bestShuffled = 0;
  let leftReal = 0;
  let leftShuffled = 0;
  for (let i = 0; i < order.length - 1; i++) {
    leftReal += histogram[2 * order[i]];
    leftShuffled += histogram[2 * order[i] + 1];
    const candidate = purityOf(leftReal, leftShuffled) + purityOf(real - leftReal, shuffled - leftShuffled);
    if (candidate <= purity) continue;
    purity = candidate;
    best = i;
    bestReal = leftReal;
    bestShuffled = leftShuffled;
  }
  const left = categorical ? order.slice(0, best + 1) : [];
  if (!categorical) for (let bin = 0; 2 * bin < order[best] + order[best + 1]; bin++) left.push(bin);
  return { purity, left, real: bestReal, shuffled: bestShuffled };
}

const purityOf = (real: number, shuffled: number): number => (real * real + shuffled * shuffled) / (real + shuffled);
