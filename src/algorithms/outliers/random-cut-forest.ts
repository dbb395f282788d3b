import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import { mix, mixInteger, type Random, seeded, unitOf } from '../../base/random.ts';
import type { Detector } from '../../dsl/extension-points.ts';
import { type Alarm, alarmParams, createAlarm, rings } from './alarm.ts';
import type { Row } from './cells.ts';
import { type Cuts, type CutTree, forgetPoint, insertPoint, noCuts, restoreTree } from './cut-tree.ts';
import { displacement } from './displacement.ts';
import { explain, type Reasons, usualRange } from './explanation.ts';
import { type Features, featureParams, rangesOf, readPoint } from './features.ts';
import { type OptionsOf, seedParam, settingsOf } from './options.ts';
import type { OutlierVerdict } from './verdict.ts';
import { afterWarmUp, type Learner } from './warm-up.ts';

/** The options of `randomCutForest`, as parameters for a pipeline. */
export const randomCutForestParams = {
  trees: z.int().min(1).max(10_000).default(40).describe('How many trees to keep'),
  samples: z.int().min(2).max(32_768).default(256).describe('How many points each tree holds'),
  shingle: z.int().min(1).max(1024).default(1).describe('How many records in a row make one point'),
  stride: z
    .int()
    .min(1)
    .max(1024)
    .default(8)
    .describe('A tree takes one point in this many, so it reaches further back'),
  scale: z.boolean().default(false).describe('Whether to measure each feature by its range in the first records'),
  ...alarmParams,
  seed: seedParam,
  ...featureParams,
};

interface State {
  features: Features;
  /** What each feature is divided by. */
  units: Float64Array;
  /** The latest rows, as a ring. The points that the trees hold are stored only here. */
  ring: Float64Array;
  rows: number;
  cuts: Cuts[];
  random: Random;
  alarm: Alarm;
}

const WARM_UP = 64;
const MOST_DIMENSIONS = 65_536;

/**
 * The robust random cut forest of Guha, Mishra, Roy and Schrijvers (2016): a record is strange if it would displace many
 * others in trees of recent records. Scores lie between 0 and `samples`. With `shingle` it sees a broken rhythm too.
 * Cuts favour the features with the widest spread, so set `scale` where they have different units.
 *
 * @example readings.detect(randomCutForest({ shingle: 4, seed: 7 }))
 */
export function randomCutForest<V>(options: OptionsOf<typeof randomCutForestParams> = {}): Detector<V, OutlierVerdict> {
  const settings = settingsOf('randomCutForest', randomCutForestParams, options);
  const { trees: count, samples, shingle, stride, seed, reasons } = settings;
  const ringRows = (samples + 1) * stride + shingle;
  const restored = new WeakMap<State, CutTree[]>();

  // Points are dealt in turns, and a tree takes one point a turn, in place of its oldest. The first `samples` turns are
  // one point long, which fills the trees. In the later ones each tree picks its own point, out of `stride`.
  const turnOf = (point: number) => (point < samples ? point : samples + Math.floor((point - samples) / stride));
  function pickOf(tree: number, turn: number): number {
    if (turn < samples) return turn;
    return samples + (turn - samples) * stride + Math.floor(unitOf(mixInteger(mix(seed, tree), turn)) * stride);
  }

  /** Point n is rows n to n + `shingle` - 1. */
  function pointAt({ ring, units }: State, number: number): Float64Array {
    const point = new Float64Array(shingle * units.length);
    const first = (number % ringRows) * units.length;
    for (let i = 0; i < point.length; i++) point[i] = ring[(first + i) % ring.length] / units[i % units.length];
    return point;
  }

  function treesOf(state: State): CutTree[] {
    const last = state.rows - shingle;
    const restore = (cuts: Cuts, tree: number) => {
      const lastTurn = turnOf(last) - Number(pickOf(tree, turnOf(last)) > last);
      const pointOf = (leaf: number) => pointAt(state, pickOf(tree, lastTurn - ((lastTurn - leaf) % samples)));
      return restoreTree(cuts, shingle * state.units.length, pointOf);
    };
    if (!restored.has(state)) restored.set(state, state.cuts.map(restore));
    return restored.get(state) as CutTree[];
  }

  function learn(trees: CutTree[], number: number, point: Float64Array, random: Random): void {
    const turn = turnOf(number);
    const leaf = turn % samples;
    for (let tree = 0; tree < count; tree++) {
      if (pickOf(tree, turn) !== number) continue;
      const joint = turn < samples ? samples + leaf : forgetPoint(trees[tree], leaf);
      insertPoint(trees[tree], point, leaf, joint, random);
    }
  }

  function reasonsFor(trees: CutTree[], point: Float64Array, row: Row, { features, ring, rows }: State): Reasons {
    const width = features.names.length;
    const byDimension = new Float64Array(point.length);
    for (const tree of trees) displacement(tree, point, byDimension);
    const byFeature = new Float64Array(width);
    for (let i = 0; i < point.length; i++) byFeature[i % width] += byDimension[i];
    return explain(features, row, byFeature, reasons, (i) => usualRange(ring.subarray(0, rows * width), width, i));
  }

  const learner: Learner<State> = {
    layout: `random-cut-forest/1 with ${JSON.stringify({ trees: count, samples, shingle, stride, scale: settings.scale, seed })}`,
    warmUp: Math.min(samples, WARM_UP) + shingle - 1,

    start(features, points) {
      const width = features.names.length;
      if (shingle * width > MOST_DIMENSIONS) {
        const problem = `A shingle of ${shingle} rows of ${width} features is more than ${MOST_DIMENSIONS} numbers.`;
        throw new ThalwegError('pipeline', problem, 'Lower "shingle", or name fewer "features".');
      }
      const ranges = rangesOf(points, width);
      const state: State = {
        features,
        units: Float64Array.from(ranges, ({ low, high }) => (settings.scale ? Math.max(high - low, 1e-100) : 1)),
        ring: new Float64Array(ringRows * width),
        rows: points.length / width,
        cuts: Array.from({ length: count }, () => noCuts(samples)),
        random: seeded(seed),
        alarm: createAlarm(),
      };
      state.ring.set(points);
      const trees = treesOf(state);
      for (let n = 0; n + shingle <= state.rows; n++) learn(trees, n, pointAt(state, n), state.random);
      return state;
    },

    next(state, row) {
      const trees = treesOf(state);
      readPoint(state.features, row, state.ring, (state.rows % ringRows) * state.units.length);
      const number = ++state.rows - shingle;
      const point = pointAt(state, number);

      let total = 0;
      for (const tree of trees) total += displacement(tree, point);
      const score = total / count;
      // Scores grow while the trees fill, so those would set the alarm too low.
      const comparable = number >= samples || settings.threshold !== undefined;
      const anomaly = comparable && rings(state.alarm, score, settings);
      const why = anomaly && reasons > 0 ? reasonsFor(trees, point, row, state) : undefined;
      learn(trees, number, point, state.random);
      return why ? { score, anomaly, ...why } : { score, anomaly, because: [] };
    },
  };
  return afterWarmUp(learner, settings);
}
