import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import type { Detector } from 'thalweg';
import { benignClusters, recentWindows, relativeEntropy, type Verdict } from 'thalweg/algorithms';
import { describe, expect, it } from 'vitest';
import { below, seeded } from '../../../src/base/random.ts';
import { clusterMethod, entropyMethod, type Judgement, windowMethod } from '../../oracles/distributions.ts';
import { hasSharedData, sharedData } from '../../support/shared-data.ts';
import { conformsAsDetector, conformsAsEstimator } from '../conformance.ts';

/** The 95% points of χ² with 3 and 2 degrees of freedom. */
const [THREE, TWO] = [7.814727903251179, 5.991464547107979];

// Few shapes, so that matches and ties are common.
const bin = fc.constantFrom(0, 1, 4, 12);
const streams = fc.array(
  fc.tuple(bin, bin, bin).filter((counts) => counts.some(Boolean)),
  { minLength: 1, maxLength: 50, size: 'max' },
);
const SEEDED = { seed: 1, numRuns: 200 };

const random = seeded(1);
const histograms = Array.from({ length: 200 }, () => [below(random, 30), below(random, 30), below(random, 3)]);
const awkward = {
  'empty histograms': [
    [0, 0, 0],
    [1, 0, 0],
    [0, 0, 0],
    [0, 0, 1],
  ],
};

function detected<S>(detector: Detector<number[], Verdict, S>, windows: number[][]): Verdict[] {
  const state = detector.create();
  return windows.map((counts) => detector.next(state, counts));
}

function expectSame(found: { score: number | null; anomaly: boolean }[], expected: Judgement[]): void {
  expect(found.map(({ anomaly }) => anomaly)).toEqual(expected.map(({ anomaly }) => anomaly));
  for (const [i, { score }] of expected.entries()) {
    if (score < Infinity) expect(found[i].score).toBeCloseTo(score, 9);
    else expect(found[i].score).toSatisfy((standIn: number) => standIn >= TWO && standIn < Infinity);
  }
}

describe('recentWindows', () => {
  conformsAsDetector({ create: () => recentWindows({ history: 5 }), values: histograms, awkward });

  it('equals the naive method', () => {
    const check = (windows: number[][], history: number, minScore: number) =>
      expectSame(
        detected(recentWindows({ history, minScore }), windows),
        windowMethod(windows, history, THREE, minScore),
      );
    fc.assert(fc.property(streams, fc.integer({ min: 2, max: 12 }), fc.nat(3), check), SEEDED);
  });

  it('works equation 1 for windows of unequal size, and names the bin that grew', () => {
    // (2·10 − 0.5·10)² / 20 + (0 − 0.5·30)² / 30 = 11.25 + 7.5
    const difference = { tally: null, bin: 0, share: 1, expected: 0.25 };
    expect(
      detected(recentWindows(), [
        [10, 30],
        [10, 0],
      ])[1],
    ).toEqual({ score: 18.75, anomaly: true, difference });
  });

  it('flags only the first window of a lasting anomaly, and forgets what has left its history', () => {
    const [usual, odd] = [
      [50, 0],
      [0, 50],
    ];
    const verdicts = detected(recentWindows({ history: 3 }), [usual, odd, odd, usual]);
    expect(verdicts.map(({ anomaly }) => anomaly)).toEqual([false, true, false, true]);
  });
});

describe('benignClusters', () => {
  conformsAsEstimator({
    create: benignClusters,
    history: histograms,
    values: [
      [9, 9, 1],
      [20, 3, 0],
    ],
    awkward,
  });

  it('equals the naive method', () => {
    const check = (training: number[][], tests: number[][], minScore: number) => {
      const estimator = benignClusters({ minScore });
      const model = estimator.fit(training);
      const verdicts = tests.map((counts) => estimator.predict(model, counts));
      expectSame(verdicts, clusterMethod(training, tests, THREE, minScore));
    };
    fc.assert(fc.property(streams, streams, fc.nat(3), check), SEEDED);
  });

  it('does not take a cluster of one window for benign', () => {
    const estimator = benignClusters();
    const model = estimator.fit([
      [50, 0],
      [48, 1],
      [0, 50],
    ]);
    expect(estimator.predict(model, [50, 0])).toEqual({ score: 0, anomaly: false });
    expect(estimator.predict(model, [0, 50])).toMatchObject({ score: 0, anomaly: true, difference: { tally: 1 } });
  });

  it('refuses a model of another number of bins', () => {
    expect(() => benignClusters().predict(benignClusters().fit([[1, 2]]), [1, 2, 3])).toThrow('Set bins to 2');
  });
});

describe('relativeEntropy', () => {
  conformsAsDetector({ create: () => relativeEntropy({ memory: 4 }), values: histograms, awkward });

  it('equals the naive method', () => {
    const check = (windows: number[][]) =>
      expectSame(detected(relativeEntropy(), windows), entropyMethod(windows, TWO));
    fc.assert(fc.property(streams, check), SEEDED);
  });

  it('blames the bin that was empty, not the one that grew most', () => {
    const [, verdict] = detected(relativeEntropy(), [
      [50, 50, 0],
      [55, 44, 1],
    ]);
    expect(verdict).toMatchObject({ anomaly: true, difference: { bin: 2, share: 0.01, expected: 0 } });
  });

  it('forgets the least matched distribution when its memory is full', () => {
    const [a, b, c] = [
      [9, 0, 0],
      [0, 9, 0],
      [0, 0, 9],
    ];
    const verdicts = detected(relativeEntropy({ memory: 2 }), [a, a, b, c, a, b]);
    expect(verdicts.map(({ anomaly }) => anomaly)).toEqual([false, false, true, true, false, true]);
  });

  const published = ['24ae8d', '5f5533', '825cc2'].map((id) => `ec2_cpu_utilization_${id}.csv`);
  it.skipIf(!hasSharedData).each([...published, 'nyc_taxi.csv.gz'])(
    "flags the rows that NAB's detector flags in %s",
    (name) => {
      const bytes = readFileSync(sharedData(`nab/results/relativeEntropy_${name}`));
      const lines = String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes)
        .trim()
        .split('\n');
      const rows = lines.slice(1).map((line) => line.split(',').map(Number));
      const values = rows.map((row) => row[1]);
      // NAB slides a window of 52 rows over five levels. The minimum is a level by itself, and the top two are one.
      const [least, most] = [Math.min(...values), Math.max(...values)];
      const levels = values.map((value) => Math.min(Math.ceil((value - least) / ((most - least) / 5)), 4));
      const windows = levels.slice(51).map((_, start) => {
        const inside = levels.slice(start, start + 52);
        return [0, 1, 2, 3, 4].map((level) => inside.filter((each) => each === level).length);
      });
      const flagged = detected(relativeEntropy({ confidence: 0.99 }), windows).flatMap((v, i) =>
        v.anomaly ? i + 51 : [],
      );
      expect(flagged).toEqual(rows.flatMap((row, i) => (row[2] > 0 ? i : [])));
    },
  );
});
