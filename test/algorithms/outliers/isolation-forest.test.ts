import { describe, expect, it } from 'vitest';
import { isolationForest } from '../../../src/algorithms/index.ts';
import { totalPath } from '../../../src/algorithms/outliers/isolation-paths.ts';
import { growIsolationTrees, type IsolationTrees } from '../../../src/algorithms/outliers/isolation-trees.ts';
import { seeded } from '../../../src/base/random.ts';
import { mulcross } from '../../../src/generators/mulcross.ts';
import { type IsolationTree, naiveIsolationForest, pathLength } from '../../oracles/isolation-forest.ts';
import { conformsAsEstimator, windowOf } from '../conformance.ts';
import { awkward, chanceOf, healthy, ordinary, type Row } from './rows.ts';

function fitted<V>(history: Iterable<V>, options: Parameters<typeof isolationForest>[0] = {}) {
  const forest = isolationForest<V>(options);
  const model = forest.fit(history);
  return (value: V) => forest.predict(model, value);
}

/** A stored tree as linked nodes, with each leaf's size counted anew from the rows. */
function unpack(trees: IsolationTrees, node: number, rows: number[][]): IsolationTree {
  const { terms, features, weights, cuts } = trees;
  if (node >= cuts.length || cuts[node] === Infinity) return { size: rows.length };
  const places = Array.from({ length: terms }, (_, term) => node * terms + term);
  const goesRight = (point: readonly number[]) =>
    places.reduce((sum, place) => sum + (weights[place] ?? 1) * point[features[place]], 0) > cuts[node];
  const side = (right: boolean) =>
    unpack(
      trees,
      2 * node + +right,
      rows.filter((row) => goesRight(row) === right),
    );
  return { goesRight, left: side(false), right: side(true) };
}

describe.each([0, 2])('isolationForest with extension %i', (extension) => {
  const values = [...healthy(20, 2), { ...ordinary, pressure: 0 }];
  conformsAsEstimator({
    create: () => isolationForest<Row>({ trees: 10, extension }),
    history: healthy(300),
    values,
    awkward,
  });

  const points = [...mulcross(1, 100)].map(({ v1, v2, v3 }) => [v1, 100 * v2, Math.round(v3)]);

  it('finds exactly the path lengths of a recursive walk', () => {
    const growth = { trees: 13, samples: 100, maxFeatures: 1, bootstrap: false, extension };
    const trees = growIsolationTrees(new Float64Array(points.flat()), 3, growth, seeded(1));
    const linked = Array.from({ length: 13 }, (_, tree) => unpack(trees, trees.roots + tree, points));
    for (const point of [...points, [9, -900, 0.5]]) {
      const expected = linked.reduce((sum, tree) => sum + pathLength(tree, point), 0);
      expect(totalPath(trees, new Float64Array(point), new Int32Array(trees.roots))).toBeCloseTo(expected, 10);
    }
  });

  it('converges on the scores of a naive forest that has its own chance', () => {
    const options = { trees: 2000, samples: 24, extension };
    const [ours, naive] = [fitted(points, options), naiveIsolationForest(points, options, chanceOf(5))];
    for (const point of [...points, [9, -900, 0.5]])
      expect(Math.abs((ours(point).score as number) - naive(point))).toBeLessThan(0.02);
  });

  it.each(['temperature', 'pressure', 'vibration'])('says that %s made the anomaly', (feature) => {
    const verdict = fitted(healthy(2000), { extension })({ ...ordinary, [feature]: 200 });
    expect([verdict.anomaly, verdict.because[0]]).toEqual([true, feature]);
  });
});

describe('isolationForest', () => {
  it('adds 0 to the path for a leaf of one row, and 1 for a leaf of two', () => {
    const predict = fitted([0, 0, 1]);
    const c3 = 2 * (Math.log(2) + 0.5772156649) - 4 / 3;
    expect(predict(1).score).toBeCloseTo(2 ** (-1 / c3), 9);
    expect(predict(0).score).toBeCloseTo(2 ** (-2 / c3), 9);
  });

  it.each([0, 0.01, 0.1])('flags exactly a share of %f of a history that is longer than its pool', (contamination) => {
    const history = [...mulcross(1, 20_000)];
    const predict = fitted(history.values(), { contamination, trees: 40 });
    expect(history.filter((row) => predict(row).anomaly).length).toBe(20_000 * contamination);
  });

  it('draws from all of a long history, and sets the threshold from a sample past a million rows', () => {
    const history = {
      *[Symbol.iterator]() {
        for (let i = 0; i < 1_200_000; i++) yield i;
      },
    };
    const predict = fitted(history, { trees: 20, reasons: 0 });
    const flagged = Array.from({ length: 12_000 }, (_, i) => 100 * i).filter((value) => predict(value).anomaly);
    expect(flagged.length / 12_000).toBeCloseTo(0.1, 1);
    expect([flagged[0], flagged.at(-1)]).toEqual([0, 1_199_900]);
  });

  it.each([[[ordinary]], [Array(500).fill(ordinary)]])(
    'scores 0.5 and flags nothing where no row differs',
    (history) => {
      expect(fitted(history)(ordinary)).toEqual({ score: expect.closeTo(0.5, 9), anomaly: false, because: [] });
    },
  );

  it('gives each tree only its share of the features', () => {
    const { trees } = isolationForest({ maxFeatures: 0.5 }).fit(windowOf([...mulcross(1, 500)])) as {
      trees: IsolationTrees;
    };
    const rootOf = (node: number): number => (node < 200 ? node : rootOf(node >> 1));
    const used = Array.from({ length: 100 }, (_, tree) =>
      trees.features.filter((_, at) => rootOf(at) === 100 + tree && trees.cuts[at] < Infinity),
    );
    expect(new Set(used.map((features) => new Set(features).size))).toEqual(new Set([2]));
    expect(new Set(used.flatMap((features) => [...features])).size).toBe(4);
  });

  it('draws with replacement under bootstrap', () => {
    const paths = (bootstrap: boolean) =>
      (isolationForest({ bootstrap }).fit([0, 1]) as { trees: IsolationTrees }).trees.cuts.filter(Number.isFinite)
        .length;
    expect(paths(false)).toBe(100);
    expect(Math.abs(paths(true) - 50)).toBeLessThan(20);
  });

  it('finds a rare or unseen category strange', () => {
    const predict = fitted(
      healthy(1000).map((row, i): Row => ({ ...row, mode: i % 50 ? ['auto', 'eco'][i % 2] : 'manual' })),
    );
    const [auto, manual, unseen] = ['auto', 'manual', 'off'].map((mode) => predict({ ...ordinary, mode }));
    expect(manual.score).toBeGreaterThan((auto.score as number) + 0.1);
    expect(unseen).toMatchObject({ anomaly: true, because: ['mode'] });
  });

  it('refuses an empty history and a wrong option', () => {
    expect(() => fitted([])).toThrow(/no rows to learn from/);
    expect(() => isolationForest({ trees: 0 })).toThrow(/"trees" of isolationForest\(\) is 0/);
  });
});
