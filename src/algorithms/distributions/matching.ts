// What the three detectors share: a window is held against known distributions, each with a tally of its matches.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import { chiSquareQuantile } from '../critical-values.ts';
import type { Verdict } from '../verdict.ts';
import { totalOf } from './histogram.ts';

export const matchParams = {
  confidence: z.number().gt(0).lt(1).default(0.95).describe('The level of the test; higher gives fewer alerts'),
  minScore: z.int().min(0).default(1).describe('A match counts as benign once its tally is above this'),
};

export interface MatchOptions {
  confidence?: number;
  minScore?: number;
}

export interface Known {
  counts: number[];
  tally: number;
}

export interface Nearest {
  known: Known;
  statistic: number;
  /** Set where the histogram was ruled out by its values in bins that `known` left empty. */
  byEmptyBins?: boolean;
}

/** Why a histogram is anomalous. */
export interface Difference {
  /** The tally of its match, which was too low. Null if it has no match. */
  tally: number | null;
  /** The bin, from 0, whose share grew most against the nearest known distribution, and the two shares. */
  bin: number;
  share: number;
  expected: number;
}

export interface HistogramVerdict extends Verdict {
  difference?: Difference;
  /** Set where the histogram passes only because all its values, like the known ones, are in one end bin. */
  blind?: string;
}

/** How many known windows in one end bin show that the values have come to stay there. */
const LASTING = 10;

/**
 * Adds `blind` to a benign verdict if the histogram lies wholly in an end bin, and so do half of the known windows, or
 * `LASTING` of them. An end bin also counts all that lies beyond the range, so any change out there goes unseen.
 */
export function noteBlindness(verdict: HistogramVerdict, counts: readonly number[], known: readonly Known[]) {
  const end = [0, counts.length - 1].find((bin) => counts[bin] === totalOf(counts));
  // Of two bins, both are end bins by design.
  if (verdict.anomaly || end === undefined || counts.length === 2) return verdict;
  const windowsOf = (some: readonly Known[]) => totalOf(some.map(({ tally }) => tally));
  const alike = known.filter((each) => each.counts[end] === totalOf(each.counts));
  if (windowsOf(alike) < Math.min(LASTING, windowsOf(known) / 2)) return verdict;
  const problem = `all values are in the ${end === 0 ? 'lowest' : 'highest'} bin, so no change in them can be seen`;
  return { ...verdict, blind: `${problem}. Set min and max to the range of the values.` };
}

export const newlyKnown = (counts: readonly number[]): Known => ({ counts: [...counts], tally: 1 });

/** The χ² quantile by degrees of freedom, which are known only when the first histogram comes. */
export function thresholds(confidence: number): (degrees: number) => number {
  const found: number[] = [];
  return (degrees) => (found[degrees] ??= chiSquareQuantile(confidence, degrees));
}

/** Statistics that are equal on paper differ by rounding when their terms come in another order. */
const isTie = (a: number, b: number) => a === b || Math.abs(a - b) < 1e-12 * Math.min(a, b);

/** The lowest statistic. Ties go to the higher tally, then to the later in `known`. */
export function nearest(
  known: readonly Known[],
  counts: readonly number[],
  statisticOf: (counts: readonly number[], other: readonly number[]) => number,
): Nearest | undefined {
  let best: Nearest | undefined;
  for (const each of known) {
    if (each.counts.length !== counts.length) {
      throw new ThalwegError(
        'model',
        `A histogram of ${counts.length} bins can't be compared with the stored ones of ${each.counts.length}.`,
        `Set bins to ${each.counts.length} again, or start anew: train the model, or reset the state.`,
      );
    }
    const statistic = statisticOf(counts, each.counts);
    if (!best || (isTie(statistic, best.statistic) ? each.tally >= best.known.tally : statistic < best.statistic)) {
      best = { known: each, statistic };
    }
  }
  return best;
}

/** Benign if the nearest is a match, and its tally is above `minScore`. */
export function verdictOn(
  counts: readonly number[],
  { known, statistic, byEmptyBins }: Nearest,
  matches: boolean,
  minScore: number,
): HistogramVerdict {
  if (matches && known.tally > minScore) return { score: statistic, anomaly: false };
  const [total, knownTotal] = [totalOf(counts), totalOf(known.counts)];
  const growth = counts.map((count, i) =>
    byEmptyBins && known.counts[i] > 0 ? 0 : count / total - known.counts[i] / knownTotal,
  );
  const bin = growth.indexOf(Math.max(...growth));
  const shares = { share: counts[bin] / total, expected: known.counts[bin] / knownTotal };
  return { score: statistic, anomaly: true, difference: { tally: matches ? known.tally : null, bin, ...shares } };
}
