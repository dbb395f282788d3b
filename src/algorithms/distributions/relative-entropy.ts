// The multinomial goodness-of-fit test of Wang et al. (2011). It takes a kept histogram for the truth, so a single
// value in a bin that the kept one left empty rules that match out. With many bins and small windows that happens
// often, and most of its false alarms come from there.
import { z } from 'zod';
import type { Detector } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import { totalOf } from './histogram.ts';
import {
  type HistogramVerdict,
  type Known,
  type MatchOptions,
  matchParams,
  type Nearest,
  nearest,
  newlyKnown,
  noteBlindness,
  thresholds,
  verdictOn,
} from './matching.ts';

const Options = { ...matchParams, memory: z.int().positive().default(10_000) };

/** 2n · Σ P·ln(P/Q). It is infinite if P has a value where Q has none. */
function divergence(p: readonly number[], q: readonly number[]): number {
  const [pTotal, qTotal] = [totalOf(p), totalOf(q)];
  let sum = 0;
  for (let i = 0; i < p.length; i++) if (p[i] > 0) sum += p[i] * Math.log((p[i] * qTotal) / (q[i] * pTotal));
  return Math.max(2 * sum, 0);
}

/** As if Q had half a value in each of its empty bins that P uses. */
function smoothedDivergence(p: readonly number[], q: readonly number[]): number {
  const smoothed = q.map((count, i) => (count === 0 && p[i] > 0 ? 0.5 : count));
  return divergence(p, smoothed);
}

function forgetRarest(kept: Known[]): void {
  let rarest = 0;
  for (let i = 1; i < kept.length; i++) if (kept[i].tally < kept[rarest].tally) rarest = i;
  kept.splice(rarest, 1);
}

/**
 * Keeps every histogram that matched none before it, and flags it unless it is the first. Beyond `memory` of them, the
 * oldest of the least matched is forgotten. An empty histogram is benign, and is not kept.
 */
export function relativeEntropy(
  options: MatchOptions & { memory?: number } = {},
): Detector<number[], HistogramVerdict, Known[]> {
  const { confidence, minScore, memory } = checkedOptions('relativeEntropy', Options, options);
  const thresholdFor = thresholds(confidence);
  return {
    create: () => [],
    next(kept, counts) {
      if (totalOf(counts) === 0) return { score: 0, anomaly: false };
      const threshold = thresholdFor(counts.length - 1);
      let best = nearest(kept, counts, divergence);
      if (best?.statistic === Infinity) {
        // JSON has no infinity. This stand-in is above the threshold too, and still says how far off the window is.
        const { known, statistic } = nearest(kept, counts, smoothedDivergence) as Nearest;
        best = { known, statistic: threshold + statistic, byEmptyBins: true };
      }

      if (best && best.statistic < threshold) {
        best.known.tally++;
        return noteBlindness(verdictOn(counts, best, true, minScore), counts, kept);
      }
      while (kept.length >= memory) forgetRarest(kept);
      kept.push(newlyKnown(counts));
      return best
        ? verdictOn(counts, best, false, minScore)
        : noteBlindness({ score: 0, anomaly: false }, counts, kept);
    },
  };
}
