import { z } from 'zod';
import { type Random, seeded, uniform } from '../../base/random.ts';
import type { Estimator } from '../../dsl/extension-points.ts';
import { rowOf } from './cells.ts';
import { explain, usualRanges } from './explanation.ts';
import { chooseFeatures, type Features, featureParams, type Range, readPoint, readPoints } from './features.ts';
import { isolationCredits, totalPath } from './isolation-paths.ts';
import { growIsolationTrees, type IsolationTrees, meanPath } from './isolation-trees.ts';
import { contaminationParam, type OptionsOf, seedParam, settingsOf } from './options.ts';
import { emptyHistory, quantile, Reservoir } from './sampling.ts';
import { type OutlierVerdict, unscored } from './verdict.ts';

/** The options of `isolationForest`, as parameters for a pipeline. */
export const isolationForestParams = {
  trees: z.int().min(1).max(10_000).default(100).describe('How many trees to grow'),
  samples: z.int().min(2).max(65_536).default(256).describe('How many rows each tree is grown from'),
  contamination: contaminationParam(0.1),
  maxFeatures: z.number().positive().max(1).default(1).describe('The share of the features that each tree may cut'),
  bootstrap: z.boolean().default(false).describe('Whether a tree draws its rows with replacement'),
  extension: z.int().min(0).default(0).describe('How many more features than one a cut combines'),
  seed: seedParam,
  ...featureParams,
};

export interface IsolationModel {
  features: Features;
  trees: IsolationTrees;
  /** How many rows each tree was grown from. */
  samples: number;
  /** A score above it is an anomaly. */
  threshold: number;
  /** For explanations only. A stored model may lack it. */
  usual?: Range[];
}

/** The trees draw their rows from a uniform sample of this many. */
const POOL = 16_384;
/** Up to this many rows, the threshold comes from the scores of all. */
const EXACT_ROWS = 1_000_000;

/**
 * The Isolation Forest of Liu, Ting and Zhou (2008): random cuts set an outlier apart sooner than other rows. Scores
 * lie between 0 and 1, and ordinary rows score about 0.5 or less. With `extension`, cuts are oblique (Hariri, Carrasco
 * Kind and Brunner, 2019). It is weak where outliers form a large cluster, or where most features are noise.
 *
 * @example points.apply(history.window(all()).fit(isolationForest({ contamination: 0.01, seed: 7 })))
 */
export function isolationForest<V>(
  options: OptionsOf<typeof isolationForestParams> = {},
): Estimator<V, OutlierVerdict> {
  const settings = settingsOf('isolationForest', isolationForestParams, options);
  let point = new Float64Array(0);
  let reached = new Int32Array(0);

  function scoreOf({ features, trees, samples }: IsolationModel, value: V): number {
    if (point.length !== features.names.length) point = new Float64Array(features.names.length);
    if (reached.length !== trees.roots) reached = new Int32Array(trees.roots);
    readPoint(features, rowOf(value), point);
    if (samples === 1) return 0.5;
    return Math.exp((-Math.LN2 * totalPath(trees, point, reached)) / (trees.count * meanPath(samples)));
  }

  /** Takes each row with the chance that leaves exactly enough of them (Knuth's selection sampling). */
  function trainingScores(model: IsolationModel, values: Iterable<V>, rows: number, random: Random): Float64Array {
    const scores = new Float64Array(Math.min(rows, EXACT_ROWS));
    let taken = 0;
    let left = rows;
    for (const value of values) {
      if (uniform(random) * left-- < scores.length - taken) scores[taken++] = scoreOf(model, value);
    }
    return scores;
  }

  const estimator: Estimator<V, OutlierVerdict, IsolationModel> = {
    format: 'isolation-forest/1',
    unscored: unscored(),
    identity: ({ usual: _, ...scoring }) => scoring,

    fit(history) {
      // The threshold takes a second pass, which a generator would not give.
      const values = 'next' in history ? Array.from(history) : history;
      const random = seeded(settings.seed);
      const pool = new Reservoir<V>(Math.max(POOL, 4 * settings.samples), random);
      for (const value of values) pool.offer(value);
      if (pool.offered === 0) throw emptyHistory();

      const rows = pool.kept.map(rowOf);
      const features = chooseFeatures(rows, settings);
      const samples = Math.min(settings.samples, rows.length);
      const points = readPoints(features, rows);
      const trees = growIsolationTrees(points, features.names.length, { ...settings, samples }, random);

      const model = { features, trees, samples, threshold: Infinity, usual: usualRanges(points, features) };
      const scores = trainingScores(model, pool.offered === rows.length ? pool.kept : values, pool.offered, random);
      model.threshold = quantile(scores, 1 - settings.contamination);
      return model;
    },

    predict(model, value) {
      const score = scoreOf(model, value);
      const anomaly = score > model.threshold;
      if (!anomaly || settings.reasons === 0) return { score, anomaly, because: [] };
      const credits = isolationCredits(model.trees, point, model.features.centre, reached);
      return {
        score,
        anomaly,
        ...explain(model.features, rowOf(value), credits, settings.reasons, (i) => model.usual?.[i]),
      };
    },
  };
  return estimator;
}
