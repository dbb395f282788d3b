import { z } from 'zod';
import type { Detector } from '../../dsl/extension-points.ts';
import { type Alarm, alarmParams, createAlarm, rings } from './alarm.ts';
import { explain, usualRange } from './explanation.ts';
import { type Features, featureParams, type Range, rangesOf, readPoint } from './features.ts';
import { growMassTrees, logMeanMass, type MassTrees, massCredits } from './mass-trees.ts';
import { type OptionsOf, seedParam, settingsOf } from './options.ts';
import type { OutlierVerdict } from './verdict.ts';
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

/** No tree's work space reaches further than twice the range's width beyond it, so all values out there look alike. */
const isOutOfSight = (value: number, { low, high }: Range): boolean =>
  value > high + 2 * (high - low) || value < low - 2 * (high - low);

/** The features that are out of sight in over a tenth of the reference, which is what a tree takes for a crowd. */
function lostFeatures({ reference, ranges }: State): number[] {
  const counts = new Int32Array(ranges.length);
  for (let at = 0; at < reference.length; at++) {
    if (isOutOfSight(reference[at], ranges[at % ranges.length])) counts[at % ranges.length]++;
  }
  return [...counts.keys()].filter((feature) => counts[feature] > reference.length / ranges.length / 10);
}

function blindness({ features, ranges }: State, feature: number): string {
  const { low, high } = ranges[feature];
  const problem = `${features.names[feature]} has moved far out of the range that the trees were built for, ${low} to ${high}`;
  return `${problem}, so they see no change in it. Reset the state, or use metric-anomalies.`;
}

/**
 * The streaming half-space trees of Tan, Ting and Liu (2011): a record is strange if few records of the window before
 * lay near it. Scores lie between 0 and 1. The first window is unscored, and sets each feature's range for good, so the
 * trees lose sight of a feature that drifts far beyond it; the verdicts then say so in `blind`.
 * An anomaly that fills a window is normal in the next.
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
  const grown = new WeakMap<Float64Array, { trees: MassTrees; lost: number[] }>();

  function grownFor(state: State) {
    let found = grown.get(state.reference);
    if (found === undefined) {
      found = { trees: growMassTrees(state.reference, state.ranges, settings), lost: lostFeatures(state) };
      grown.set(state.reference, found);
    }
    return found;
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
      const { features, ranges, reference, latest } = state;
      const start = state.filled * ranges.length;
      readPoint(features, row, latest, start);
      const { trees, lost } = grownFor(state);
      if (++state.filled === window) {
        Object.assign(state, { reference: latest, latest: new Float64Array(latest.length), filled: 0 });
      }

      const score = 1 - logMeanMass(trees, latest, start, geometric) / logOfGreatestMass;
      const anomaly = rings(state.alarm, score, settings);
      const verdict: OutlierVerdict = { score, anomaly, because: [] };
      if (anomaly && reasons > 0) {
        const credits = massCredits(trees, latest, start);
        Object.assign(
          verdict,
          explain(features, row, credits, reasons, (i) => usualRange(reference, ranges.length, i)),
        );
      }
      const unseen = lost.find((feature) => isOutOfSight(latest[start + feature], ranges[feature]));
      if (unseen !== undefined) verdict.blind = blindness(state, unseen);
      return verdict;
    },
  };
  return afterWarmUp(learner, settings);
}
