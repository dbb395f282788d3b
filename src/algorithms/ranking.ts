/** How well scores put the positive cases before the negative ones. A figure is null where it is undefined. */
export interface Ranking {
  /** The chance that a positive scores above a negative, where a tie counts half. It needs one of each. */
  rocAuc: number | null;
  /** The mean, over the positives, of the precision among all that score at least as high. It needs a positive. */
  averagePrecision: number | null;
}

const ascending = (scores: ArrayLike<number>): Float64Array =>
  new Float64Array(scores).map((score) => (Number.isNaN(score) ? -Infinity : score)).sort();

/** Equal scores pass a threshold together, as in scikit-learn, so their order plays no part. NaN ranks last. */
export function ranking(positiveScores: ArrayLike<number>, negativeScores: ArrayLike<number>): Ranking {
  const positives = ascending(positiveScores);
  const negatives = ascending(negativeScores);
  let positivesBelow = positives.length;
  let negativesBelow = negatives.length;
  let wins = 0;
  let precisions = 0;

  while (positivesBelow > 0) {
    const score = positives[positivesBelow - 1];
    let tiedPositives = 0;
    let tiedNegatives = 0;
    for (; positivesBelow > 0 && positives[positivesBelow - 1] === score; positivesBelow--) tiedPositives++;
    for (; negativesBelow > 0 && negatives[negativesBelow - 1] >= score; negativesBelow--) {
      if (negatives[negativesBelow - 1] === score) tiedNegatives++;
    }
    const found = positives.length - positivesBelow;
    wins += tiedPositives * (negativesBelow + tiedNegatives / 2);
    precisions += (tiedPositives * found) / (found + negatives.length - negativesBelow);
  }

  const pairs = positives.length * negatives.length;
  return {
    rocAuc: pairs > 0 ? wins / pairs : null,
    averagePrecision: positives.length > 0 ? precisions / positives.length : null,
  };
}
