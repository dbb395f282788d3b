import { describe, expect, it } from 'vitest';
import { halfSpaceTrees } from '../../../src/algorithms/index.ts';
import { mix, mixInteger, unitOf } from '../../../src/base/random.ts';
import { mulcross } from '../../../src/generators/mulcross.ts';
import { naiveMasses } from '../../oracles/half-space-trees.ts';
import { conformsAsDetector } from '../conformance.ts';
import { awkward, healthy, ordinary, type Row, runDetector } from './rows.ts';

describe('halfSpaceTrees', () => {
  conformsAsDetector({ create: () => halfSpaceTrees<Row>({ trees: 5, window: 40 }), values: healthy(520), awkward });

  it.each([
    { trees: 5, depth: 10, window: 250, seed: 1 },
    { trees: 3, depth: 4, window: 30, seed: 2 },
    { trees: 2, depth: 12, window: 7, seed: 3 },
  ])('gives exactly the masses of the whole trees of the paper, with %j', (options) => {
    const points = [...mulcross(options.seed, 900)].map(({ v1, v2, v3 }, i) => [
      v1,
      1000 * v2 + 10 * i,
      Math.round(v3),
    ]);
    const chance = (tree: number, word: number) => unitOf(mix(mix(mixInteger(0, options.seed), tree), word));
    const masses = naiveMasses(points, options, { feature: chance, centre: (tree, feature) => chance(tree, -feature) });
    const { trees, depth, window } = options;
    const sum = (terms: number[]) => terms.reduce((total, term) => total + term);
    const scoresOf = (mean: 'arithmetic' | 'geometric') =>
      runDetector(halfSpaceTrees({ ...options, mean }), points).map(({ score }) => score);
    const scaled = (logs: number[]) => [
      ...Array(window).fill(null),
      ...logs.map((log) => 1 - log / Math.log1p(window * 2 ** depth)),
    ];
    expect(scoresOf('arithmetic')).toEqual(scaled(masses.map((each) => Math.log1p(sum(each) / trees))));
    expect(scoresOf('geometric')).toEqual(scaled(masses.map((each) => sum(each.map(Math.log1p)) / trees)));
  });

  it.each(['temperature', 'pressure', 'vibration'])('flags a strange %s, and says so', (feature) => {
    const verdict = runDetector(halfSpaceTrees({ mean: 'geometric' }), [
      ...healthy(1000),
      { ...ordinary, [feature]: -20 },
    ])[1000];
    expect([verdict.anomaly, verdict.because[0]]).toEqual([true, feature]);
  });

  it('can split on a feature that was constant in the first window', () => {
    const rows = [...healthy(1000).map((row) => ({ ...row, errors: 0 })), { ...ordinary, errors: 1 }];
    expect(runDetector(halfSpaceTrees({ mean: 'geometric' }), rows)[1000]).toMatchObject({
      anomaly: true,
      because: ['errors'],
    });
  });

  it('flags about the share that contamination names, or all above a fixed threshold', () => {
    const verdicts = runDetector(halfSpaceTrees({ contamination: 0.05 }), healthy(10_000));
    expect(verdicts.filter(({ anomaly }) => anomaly).length / 10_000).toBeCloseTo(0.05, 2);
    const fixed = runDetector(halfSpaceTrees({ threshold: 0.4 }), healthy(1000)).slice(250);
    expect(fixed.map(({ anomaly }) => anomaly)).toEqual(fixed.map(({ score }) => (score as number) > 0.4));
    expect(new Set(fixed.map(({ anomaly }) => anomaly)).size).toBe(2);
  });

  it('flags nothing in a stream that never changes', () => {
    expect(runDetector(halfSpaceTrees(), Array(1500).fill(ordinary)).some(({ anomaly }) => anomaly)).toBe(false);
  });

  it('refuses a state that was kept under another window', () => {
    const state = halfSpaceTrees({ window: 10 }).create();
    expect(() => halfSpaceTrees({ window: 20 }).next(state, ordinary)).toThrow(/window of 10.*window of 20/);
  });
});
