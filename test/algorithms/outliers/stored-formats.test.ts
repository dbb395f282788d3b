// Each fixture holds a model or a state as it was once stored, and the scores that it gave then. When one
// fails, raise the format's version, and write the new fixture with WRITE_FIXTURES=1.
import { readFileSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { expect, it } from 'vitest';
import {
  halfSpaceTrees,
  isolationForest,
  metricAnomalies,
  randomCutForest,
  unsupervisedForest,
} from '../../../src/algorithms/index.ts';
import type { Detector, Estimator } from '../../../src/dsl/extension-points.ts';
import { healthy, type Row } from './rows.ts';

const rows = healthy(60).map((row, i): Row => ({ ...row, mode: i % 3 ? 'auto' : 'eco' }));
const [past, future] = [rows.slice(0, 45), rows.slice(45)];

const ofEstimator = (estimator: Estimator<Row, { score: number | null }>) => ({
  learn: () => estimator.fit(past),
  scores: (model: unknown) => future.map((row) => estimator.predict(model, row).score),
});

const ofDetector = (detector: Detector<Row, { score: number | null }>) => ({
  learn() {
    const state = detector.create();
    for (const row of past) detector.next(state, row);
    return state;
  },
  scores: (state: unknown) => future.map((row) => detector.next(state, row).score),
});

it.each([
  ['isolation-forest-1', ofEstimator(isolationForest({ trees: 3, samples: 8, extension: 1 }))],
  ['unsupervised-forest-1', ofEstimator(unsupervisedForest({ trees: 3, depth: 4, bins: 8 }))],
  ['half-space-trees-1', ofDetector(halfSpaceTrees({ trees: 3, window: 12 }))],
  ['random-cut-forest-1', ofDetector(randomCutForest({ trees: 3, samples: 8, stride: 2, shingle: 2 }))],
  ['metric-anomalies-1', ofDetector(metricAnomalies({ features: ['pressure', 'vibration'] }))],
])('a stored %s still gives the same scores', (name, { learn, scores }) => {
  const file = new URL(`../../fixtures/outliers/${name}.v8`, import.meta.url);
  if (process.env.WRITE_FIXTURES) writeFileSync(file, serialize({ stored: learn(), expected: scores(learn()) }));
  const { stored, expected } = deserialize(readFileSync(file));
  expect(scores(stored)).toEqual(expected.map((score: number) => expect.closeTo(score, 12)));
});
