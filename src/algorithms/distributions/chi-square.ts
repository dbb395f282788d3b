// The two detectors of Solaimani et al. Both ask whether two histograms of unequal size come from one distribution.
// The test has little power when a histogram holds only a few values, and finds every small drift when it holds very
// many: aim at about a hundred a window.
import { z } from 'zod';
import type { Detector, Estimator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import type { Unscored } from '../verdict.ts';
import { totalOf } from './histogram.ts';
import {
  type HistogramVerdict,
  type Known,
  type MatchOptions,
  matchParams,
  nearest,
  newlyKnown,
  noteBlindness,
  thresholds,
  verdictOn,
} from './matching.ts';

/** Σ (√(S/R)·Rᵢ − √(R/S)·Sᵢ)² / (Rᵢ + Sᵢ), multiplied out so that histograms in proportion give exactly 0. */
export function chiSquare(r: readonly number[], s: readonly number[]): number {
  const [rTotal, sTotal] = [totalOf(r), totalOf(s)];
  let sum = 0;
  for (let i = 0; i < r.length; i++) {
    if (r[i] + s[i] > 0) sum += (sTotal * r[i] - rTotal * s[i]) ** 2 / (r[i] + s[i]);
  }
  return sum / (rTotal * sTotal);
}

const RecentOptions = { ...matchParams, history: z.int().min(2).default(30) };

/**
 * Judges a histogram against the `history` − 1 before it. It needs no training, but an anomaly that lasts matches its
 * own first window, and passes from then on. The first histogram is benign; an empty one is too, and is not kept.
 */
export function recentWindows(
  options: MatchOptions & { history?: number } = {},
): Detector<number[], HistogramVerdict, Known[]> {
  const { history, confidence, minScore } = checkedOptions('recentWindows', RecentOptions, options);
  const threshold = thresholds(confidence);
  return {
    create: () => [],
    next(recent, counts) {
      if (totalOf(counts) === 0) return { score: 0, anomaly: false };
      while (recent.length >= history) recent.shift();
      const best = nearest(recent, counts, chiSquare);
      recent.push(newlyKnown(counts));
      if (!best) return noteBlindness({ score: 0, anomaly: false }, counts, recent);

      const matches = best.statistic <= threshold(counts.length);
      if (matches) best.known.tally++;
      return noteBlindness(verdictOn(counts, best, matches, minScore), counts, recent);
    },
  };
}

/**
 * Clusters the histograms of a benign history: one that matches no cluster founds one, and represents it. A later
 * histogram is benign if it matches a cluster of more than `minScore` windows, however long an anomaly lasts.
 */
export function benignClusters(
  options: MatchOptions = {},
): Estimator<number[], HistogramVerdict | Unscored, { clusters: Known[] }> {
  const { confidence, minScore } = checkedOptions('benignClusters', matchParams, options);
  const threshold = thresholds(confidence);
  return {
    format: 'benign-clusters/1',
    unscored: { score: null, anomaly: false },
    fit(histograms) {
      const clusters: Known[] = [];
      for (const counts of histograms) {
        if (totalOf(counts) === 0) continue;
        const best = nearest(clusters, counts, chiSquare);
        if (best && best.statistic <= threshold(counts.length)) best.known.tally++;
        else clusters.push(newlyKnown(counts));
      }
      return { clusters };
    },
    predict({ clusters }, counts) {
      const best = totalOf(counts) > 0 && nearest(clusters, counts, chiSquare);
      if (!best) return { score: null, anomaly: false };
      const verdict = verdictOn(counts, best, best.statistic <= threshold(counts.length), minScore);
      return noteBlindness(verdict, counts, clusters);
    },
  };
}
