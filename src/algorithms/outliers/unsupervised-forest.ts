import { z } from 'zod';
import { preview, ThalwegError } from '../../base/errors.ts';
import { below, type Random, seeded, uniform } from '../../base/random.ts';
import type { Estimator } from '../../dsl/extension-points.ts';
import { binOf, edgesOf, MOST_BINS } from './bins.ts';
import { type Row, rowOf } from './cells.ts';
import { type Column, type DecisionTrees, growDecisionTrees, shuffledShare } from './decision-trees.ts';
import { explain, usualRanges } from './explanation.ts';
import { chooseFeatures, type Features, featureParams, type Range, readPoint, readPoints } from './features.ts';
import { type OptionsOf, seedParam, settingsOf } from './options.ts';
import { draw, emptyHistory, indices, Reservoir } from './sampling.ts';
import { type OutlierVerdict, unscored } from './verdict.ts';

/** The options of `unsupervisedForest`, as parameters for a pipeline. */
export const unsupervisedForestParams = {
  fraction: z.number().positive().max(1).default(0.1).describe('The share of the history to learn from'),
  trees: z.int().min(1).max(10_000).default(10).describe('How many trees to grow'),
  depth: z.int().min(1).max(100).default(15).describe('The most questions that a tree asks of a row'),
  bins: z.int().min(2).max(MOST_BINS).default(50).describe('The most ranges that a column of numbers is cut into'),
  threshold: z.number().min(0).max(1).default(0.5).describe('A score above it is an anomaly'),
  seed: seedParam,
  ...featureParams,
};

interface ForestModel {
  features: Features;
  edges: Float64Array[];
  trees: DecisionTrees;
  /** For explanations only. A stored model may lack it. */
  usual?: Range[];
}

/** Whatever `fraction` says, a short history is not thinned to nothing, and a long one need not fit in memory. */
const FEWEST_ROWS = 1000;
const MOST_ROWS = 500_000;
/** The features and their bins are decided from this many of the sampled rows. */
const SURVEYED_ROWS = 10_000;

/**
 * Breiman's unsupervised random forest: it learns to tell real rows from rows whose columns were shuffled one by one.
 * The score is the probability of "shuffled", so it finds values that do not belong together, however common each is.
 * It is blind to a value that is only extreme, and whatever is common in the history is normal to it.
 *
 * @example messages.apply(history.window(all()).fit(unsupervisedForest({ trees: 30, seed: 7 })))
 */
export function unsupervisedForest<V>(
  options: OptionsOf<typeof unsupervisedForestParams> = {},
): Estimator<V, OutlierVerdict> {
  const settings = settingsOf('unsupervisedForest', unsupervisedForestParams, options);
  let point = new Float64Array(0);
  let bins = new Uint8Array(0);

  const estimator: Estimator<V, OutlierVerdict, ForestModel> = {
    format: 'unsupervised-forest/1',
    unscored: unscored(),
    identity: ({ usual: _, ...scoring }) => scoring,

    fit(history) {
      const random = seeded(settings.seed);
      const rows = sampleOf(history, settings.fraction, random).map(rowOf);
      const surveyed = Array.from(
        draw(indices(rows.length), Math.min(rows.length, SURVEYED_ROWS), random).sort(),
        (i) => rows[i],
      );
      const features = chooseFeatures(surveyed, settings);
      const edges = edgesOf(features, surveyed, settings.bins);
      const columns = realColumns(rows, features, edges);
      requireRelations(columns, features);
      for (const { cells } of columns) addShuffled(cells, random);
      return {
        features,
        edges,
        trees: growDecisionTrees(columns, settings, random),
        usual: usualRanges(readPoints(features, surveyed), features),
      };
    },

    predict({ features, edges, trees, usual }, value) {
      if (point.length !== edges.length) [point, bins] = [new Float64Array(edges.length), new Uint8Array(edges.length)];
      readPoint(features, rowOf(value), point);
      for (let i = 0; i < edges.length; i++) bins[i] = binOf(edges[i], point[i]);
      const score = shuffledShare(trees, bins);
      const anomaly = score > settings.threshold;
      if (!anomaly || settings.reasons === 0) return { score, anomaly, because: [] };
      shuffledShare(trees, bins, point.fill(0));
      return { score, anomaly, ...explain(features, rowOf(value), point, settings.reasons, (i) => usual?.[i]) };
    },
  };
  return estimator;
}

function sampleOf<V>(history: Iterable<V>, fraction: number, random: Random): V[] {
  const [fewest, share] = [new Reservoir<V>(FEWEST_ROWS, random), new Reservoir<V>(MOST_ROWS, random)];
  for (const value of history) {
    if (share.offered < FEWEST_ROWS) fewest.offer(value);
    if (uniform(random) < fraction) share.offer(value);
  }
  if (fewest.offered === 0) throw emptyHistory();
  return share.offered < FEWEST_ROWS ? fewest.kept : share.kept;
}

/** Each column has room for as many shuffled rows. */
function realColumns(rows: readonly Row[], features: Features, edges: readonly Float64Array[]): Column[] {
  const cells = edges.map(() => new Uint8Array(2 * rows.length));
  const point = new Float64Array(edges.length);
  for (let row = 0; row < rows.length; row++) {
    readPoint(features, rows[row], point);
    for (let i = 0; i < edges.length; i++) cells[i][row] = binOf(edges[i], point[i]);
  }
  return edges.map(({ length }, i) => ({
    cells: cells[i],
    bins: length + 1,
    categorical: features.categories[i] !== null,
  }));
}

/** Fills the second half with the first, in a random order. */
function addShuffled(cells: Uint8Array, random: Random): void {
  const half = cells.length / 2;
  for (let i = 0; i < half; i++) {
    const other = half + below(random, i + 1);
    cells[half + i] = cells[other];
    cells[other] = cells[i];
  }
}

/** With one column that varies, or none, shuffled rows are the real ones again, and scores would be noise around 0.5. */
function requireRelations(columns: readonly Column[], { names }: Features): void {
  const varies = ({ cells }: Column) => cells.subarray(0, cells.length / 2).some((cell) => cell !== cells[0]);
  const varying = names.filter((_, i) => varies(columns[i]));
  if (varying.length >= 2) return;
  throw new ThalwegError(
    'input',
    `The forest learns how columns go together, but ${varying.length ? `only ${preview(varying[0])}` : 'none'} of ${preview(names)} varies in the history.`,
    'Give it a history in which two features vary, or use an Isolation Forest.',
  );
}
