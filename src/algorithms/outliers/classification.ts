import type { Aggregator } from '../../dsl/extension-points.ts';
import { type Ranking, ranking } from '../ranking.ts';

/** A figure is null where it is undefined, as ROC AUC is without an outlier. */
export interface ClassificationMetrics extends Ranking {
  size: number;
  outlierShare: number | null;
  /** The accuracy of always answering with the majority. */
  baselineAccuracy: number | null;
  accuracy: number | null;
}

interface Tally {
  correct: number;
  outliers: number[];
  inliers: number[];
}

/**
 * Measures verdicts against labels. The figures are exact, so it keeps one number for each record. A record without a
 * score ranks below all others.
 */
export function classification<V>(
  read: (value: V) => { score: number | null; anomaly: boolean; label: boolean },
): Aggregator<V, unknown, ClassificationMetrics> {
  const aggregator: Aggregator<V, Tally, ClassificationMetrics> = {
    create: () => ({ correct: 0, outliers: [], inliers: [] }),
    add(tally, value) {
      const { score, anomaly, label } = read(value);
      (label ? tally.outliers : tally.inliers).push(score ?? -Infinity);
      if (anomaly === label) tally.correct++;
      return tally;
    },
    merge(tally, other) {
      tally.correct += other.correct;
      for (const score of other.outliers) tally.outliers.push(score);
      for (const score of other.inliers) tally.inliers.push(score);
      return tally;
    },
    result({ correct, outliers, inliers }) {
      const size = outliers.length + inliers.length;
      const share = (count: number) => (size > 0 ? count / size : null);
      const { averagePrecision, rocAuc } = ranking(outliers, inliers);
      return {
        size,
        outlierShare: share(outliers.length),
        baselineAccuracy: share(Math.max(outliers.length, inliers.length)),
        accuracy: share(correct),
        averagePrecision,
        rocAuc,
      };
    },
  };
  return aggregator;
}
