import { z } from 'zod';
import type { Detector } from '../../dsl/extension-points.ts';
import { type Alarm, alarmParams, createAlarm, rings } from './alarm.ts';
import { type Features, featureParams, type Range, rangesOf, readPoint } from './features.ts';
import { growMassTrees, logMeanMass, type MassTrees, massCredits } from './mass-trees.ts';
import { type OptionsOf, seedParam, settingsOf } from './options.ts';
import { type OutlierVerdict, topReasons } from './verdict.ts';
import { afterWarmUp, type Learner } from './warm-up.ts';

/** The options of `halfSpaceTrees`, as parameters for a pipeline. */
export const halfSpaceTreesParams = {
  trees: z.int().min(1).max(10_000).default(25).describe('How many trees to keep'),
  depth: z.int().min(1).max(30).default(15).describe('How many times a tree halves the space'),
  window: z.int().min(2).max(1_000_000).default(250).describe('How many records are compared with as many before them'),
  mean: z.enum(['arithmetic', 'geometric']).default('arithmetic').describe("How the trees' masses are averaged"),
  ...alarmParams,
  seed: seedParam,
  ...featureParams,
};

/** Only the points of two windows are stored. The trees follow from the seed, the ranges and the reference. */
interface State {
  features: Features;
  ranges: Range[];
  reference: Float64Array;
  latest: Float64Array;
  filled: number;
  alarm: Alarm;
}

/**
 * The streaming half-space trees of Tan, Ting and Liu (2011): a record is strange if few records of the window before
 * lay near it. Scores lie between 0 and 1. The first window is unscored, and sets each feature's range for good, so the
 * trees lose sight of a feature that drifts far beyond it. An anomaly that fills a window is normal in the next.
 *
 * In the paper's arithmetic mean, one tree that misses a fault outweighs many that see it. In the geometric mean it
 * does not, which suits faults in a single feature.
 *
 * @example points.detect(halfSpaceTrees({ window: 500, contamination: 0.001, seed: 7 }))
 */
export function halfSpaceTrees<V>(options: OptionsOf<typeof halfSpaceTreesParams> = {}): Detector<V, OutlierVerdict> {
  const settings = settingsOf('halfSpaceTrees', halfSpaceTreesParams, options);
  const { depth, window, reasons } = settings;
  const geometric = settings.mean === 'geometric';
  const logOfGreatestMass = Math.log1p(window * 2 ** depth);
  const grown = new WeakMap<Float64Array, MassTrees>();

  function treesOf({ reference, ranges }: State): MassTrees {
    let trees = grown.get(reference);
    if (trees === undefined) {
      trees = growMassTrees(reference, ranges, settings);
      grown.set(reference, trees);
    }
    return trees;
  }

  const learner: Learner<State> = {
    layout: `half-space-trees/1 with a window of ${window}`,
    warmUp: window,

    start: (features, points) => ({
      features,
      ranges: rangesOf(points, features.names.length),
      reference: points,
      latest: new Float64Array(points.length),
      filled: 0,
      alarm: createAlarm(),
    }),

    next(state, row) {
      const { features, latest } = state;
      const start = state.filled * features.names.length;
      readPoint(features, row, latest, start);
      const trees = treesOf(state);
      if (++state.filled === window) {
        Object.assign(state, { reference: latest, latest: new Float64Array(latest.length), filled: 0 });
      }

      const score = 1 - logMeanMass(trees, latest, start, geometric) / logOfGreatestMass;
      const anomaly = rings(state.alarm, score, settings);
      if (!anomaly || reasons === 0) return { score, anomaly, because: [] };
      return { score, anomaly, because: topReasons(features.names, massCredits(trees, latest, start), reasons) };
    },
  };
  return afterWarmUp(learner, settings);
}
