import { describe, expect, it } from 'vitest';
import { halfSpaceTrees, isolationForest, randomCutForest, unsupervisedForest } from '../../../src/algorithms/index.ts';
import type { Estimator } from '../../../src/dsl/extension-points.ts';
import { healthy, ordinary, type Row, runDetector } from './rows.ts';

const history = healthy(1000);
const strange = { ...ordinary, temperature: 75, pressure: 4.4 };
const predicted = (estimator: Estimator<Row, any>, rows = history, row: Row = strange) =>
  estimator.predict(estimator.fit(rows), row);

it.each([
  ['isolationForest', () => predicted(isolationForest()), 1000],
  ['unsupervisedForest', () => predicted(unsupervisedForest()), 1000],
  ['halfSpaceTrees', () => runDetector(halfSpaceTrees({ mean: 'geometric' }), [...history, strange])[1000], 250],
  ['randomCutForest', () => runDetector(randomCutForest(), [...history, strange])[1000], 1000],
])('%s gives the share, the value and the usual range of each feature that it names', (_, judge, remembered) => {
  const { because, explanation } = judge();
  expect(because).toContain('temperature');
  expect(explanation.map(({ feature }: any) => feature)).toEqual(because);
  const shares: number[] = explanation.map(({ share }: any) => share);
  expect(shares).toEqual(shares.toSorted((a, b) => b - a));
  expect(shares.reduce((a, b) => a + b)).toSatisfy((sum: number) => sum > 0.7 && sum < 1.000001);
  for (const { feature, value, low, high } of explanation) {
    expect(value).toBe(strange[feature as keyof typeof strange]);
    const inside = history.slice(-remembered).filter((row: any) => row[feature] >= low && row[feature] <= high);
    expect(inside.length / remembered).toBeCloseTo(0.978, 2);
  }
});

it('names the commonest categories in place of a range', () => {
  const rows = history.map((row, i) => ({ ...row, mode: i % 50 ? 'auto' : 'eco' }));
  expect(predicted(isolationForest(), rows, { ...ordinary, mode: 'off' }).explanation[0]).toMatchObject({
    ...{ feature: 'mode', value: 'off', low: null, high: null },
    common: ['auto', 'eco'],
  });
});

it('gives no range from a model that was stored without any', () => {
  const forest = isolationForest();
  const { usual: _, ...model } = forest.fit(history) as Row;
  expect(forest.predict(model, strange).explanation?.[0]).toMatchObject({ value: 75, low: null, high: null });
});

describe('half-space trees', () => {
  const shifted = (by: number) => [
    ...history,
    ...healthy(600, 2).map((row: any) => ({ ...row, pressure: row.pressure + by })),
  ];

  it('say that they are blind once a feature has left their range for good', () => {
    const verdicts = runDetector(halfSpaceTrees(), [...shifted(100), { ...ordinary, pressure: 1e6 }]);
    expect(verdicts.findIndex(({ blind }) => blind)).toBe(1250);
    expect(verdicts[1600]).toMatchObject({
      anomaly: false,
      blind: expect.stringMatching(/^pressure has moved far out/),
    });
  });

  it('do not say so of a shift that they can see', () => {
    expect(runDetector(halfSpaceTrees(), shifted(0.5)).some(({ blind }) => blind)).toBe(false);
  });
});
