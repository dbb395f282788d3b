import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { classification } from '../../src/algorithms/index.ts';
import { ranking } from '../../src/algorithms/ranking.ts';
import { naiveAveragePrecision, naiveRocAuc } from '../oracles/ranking.ts';

describe('ranking', () => {
  it('equals scikit-learn on scores with ties', () => {
    expect(ranking([0.9, 0.5, 0.5, 0.1], [0.9, 0.5, 0.3, 0.1, 0.1])).toEqual({
      rocAuc: expect.closeTo(0.625, 12),
      averagePrecision: expect.closeTo(0.5361111111111111, 12),
    });
  });

  it('equals the definitions', () => {
    const scores = fc.array(fc.oneof(fc.nat(5), fc.double({ noNaN: true })), { minLength: 1, maxLength: 40 });
    const property = fc.property(scores, scores, (positives, negatives) => {
      const { rocAuc, averagePrecision } = ranking(positives, negatives);
      expect(rocAuc).toBeCloseTo(naiveRocAuc(positives, negatives), 12);
      expect(averagePrecision).toBeCloseTo(naiveAveragePrecision(positives, negatives), 12);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('is null where it is undefined, and ranks NaN last', () => {
    expect(ranking([], [1])).toEqual({ rocAuc: null, averagePrecision: null });
    expect(ranking([1], [])).toEqual({ rocAuc: null, averagePrecision: 1 });
    expect(ranking([Number.NaN], [-5]).rocAuc).toBe(0);
  });
});

describe('classification', () => {
  const verdicts = [
    { score: 0.9, anomaly: true, label: true },
    { score: 0.8, anomaly: true, label: false },
    { score: 0.4, anomaly: false, label: true },
    { score: 0.3, anomaly: false, label: false },
    { score: null, anomaly: false, label: false },
  ];
  const { create, add, merge, result } = classification((verdict: (typeof verdicts)[number]) => verdict);
  const tally = (some: typeof verdicts) => some.reduce(add, create());

  it.each([0, 2, 5])('equals a worked example, when parts cut at %i are merged', (cut) => {
    expect(result(merge(tally(verdicts.slice(cut)), tally(verdicts.slice(0, cut))))).toEqual({
      size: 5,
      outlierShare: 0.4,
      baselineAccuracy: 0.6,
      accuracy: 0.6,
      averagePrecision: (1 + 2 / 3) / 2,
      rocAuc: 5 / 6,
    });
  });
});
