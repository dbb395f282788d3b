import { ThalwegError } from '../../base/errors.ts';
import type { Detector } from '../../dsl/extension-points.ts';
import { type Row, rowOf } from './cells.ts';
import { chooseFeatures, type FeatureChoice, type Features, readPoints } from './features.ts';
import { type OutlierVerdict, unscored } from './verdict.ts';

/** The part of a detector that works on points, once the first rows have shown what the features are. */
export interface Learner<S> {
  /** Names the layout of `S` and every option that it depends on. */
  layout: string;
  /** How many rows `start` needs. */
  warmUp: number;
  start(features: Features, points: Float64Array): S;
  next(state: S, row: Row): OutlierVerdict;
}

export interface WarmingState<S> {
  layout: string;
  waiting: Row[];
  learnt: S | null;
}

const scalarsOf = (row: Row): Row =>
  Object.fromEntries(Object.entries(row).filter(([, cell]) => cell === null || typeof cell !== 'object'));

/** A detector that leaves its first rows unscored, and starts the learner from them. */
export function afterWarmUp<V, S>(learner: Learner<S>, choice: FeatureChoice): Detector<V, OutlierVerdict> {
  const { warmUp } = learner;
  const layout = `${learner.layout} on ${JSON.stringify({ features: choice.features, exclude: choice.exclude })}`;
  const detector: Detector<V, OutlierVerdict, WarmingState<S>> = {
    snapshotEvery: 256,
    create: () => ({ layout, waiting: [], learnt: null }),
    next(state, value) {
      if (state.layout !== layout) {
        const problem = `The detector's stored state is that of ${state.layout}, but it is now ${layout}.`;
        throw new ThalwegError('state', problem, 'Restore the options, or start again from an empty state.');
      }
      if (state.learnt !== null) return learner.next(state.learnt, rowOf(value));

      const row = scalarsOf(rowOf(value));
      if (state.waiting.length + 1 < warmUp) state.waiting.push(row);
      else {
        const rows = [...state.waiting, row];
        const features = chooseFeatures(rows, choice);
        state.learnt = learner.start(features, readPoints(features, rows));
        state.waiting = [];
      }
      return unscored();
    },
  };
  return detector;
}
