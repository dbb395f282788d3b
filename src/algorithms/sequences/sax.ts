// Symbolic Aggregate approXimation (Lin, Keogh, Lonardi and Chiu, 2003). Its letters are equally likely only where the
// values are about normal: take the logarithm of a long-tailed quantity first.
import { z } from 'zod';
import type { Estimator } from '../../dsl/extension-points.ts';
import type { StatefulLogic } from '../../dsl/stream.ts';
import { combine, mean, variance } from '../aggregators/index.ts';
import { isPresent, type Measure } from '../aggregators/measure.ts';
import { checkedOptions } from '../checked-options.ts';
import { normalCuts } from '../critical-values.ts';

export const saxParams = {
  alphabet: z.int().min(2).max(26).default(5).describe('How many letters there are'),
  segment: z.int().positive().default(4).describe('How many readings are averaged into one letter'),
};

/** `level` counts from 1 and `letter` from 'a'. Both are null for a missing value, and where there is no model. */
export type SaxSymbol = { level: number; letter: string } | { level: null; letter: null };

interface Scale {
  mean: number | null;
  deviation: number;
  /** In deviations from the mean. */
  cuts: number[];
}

/** Learns the mean and the population's deviation of a series, and names a value by the normal quantile it falls in. */
export function sax(options: { alphabet?: number } = {}): Estimator<Measure, SaxSymbol, Scale> {
  const { alphabet } = checkedOptions('sax', { alphabet: saxParams.alphabet }, options);
  const moments = combine({ mean: mean(), variance: variance() });
  return {
    format: 'sax/1',
    unscored: { level: null, letter: null },
    fit(values) {
      let state = moments.create();
      for (const value of values) state = moments.add(state, value);
      const { mean, variance } = moments.result(state);
      // A flat series is only centred.
      return { mean, deviation: variance ? Math.sqrt(variance) : 1, cuts: normalCuts(alphabet) };
    },
    predict({ mean, deviation, cuts }, value) {
      if (mean === null || !isPresent(value, 'sax')) return { level: null, letter: null };
      const normalised = (value - mean) / deviation;
      let passed = 0;
      while (passed < cuts.length && normalised >= cuts[passed]) passed++;
      return { level: passed + 1, letter: String.fromCharCode(97 + passed) };
    },
  };
}

/** For `stateful`: the mean of every `size` values of a key, at the time of the last. A segment that is not full waits. */
export function segmentMeans<K>(size: number): StatefulLogic<number, K, number[], number> {
  checkedOptions('segmentMeans', { size: z.int().positive() }, { size });
  const average = mean();
  return {
    initial: () => [],
    *onRecord(value, { state: segment }) {
      if (segment.push(value) < size) return;
      const result = average.result(segment.splice(0).reduce(average.add, average.create()));
      if (result !== null) yield result;
    },
  };
}
