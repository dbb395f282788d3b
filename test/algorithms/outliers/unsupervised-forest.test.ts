import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { unsupervisedForest } from '../../../src/algorithms/index.ts';
import { binOf, edgesOf } from '../../../src/algorithms/outliers/bins.ts';
import { chooseFeatures } from '../../../src/algorithms/outliers/features.ts';
import { bestSplit } from '../../../src/algorithms/outliers/gini-split.ts';
import { connections } from '../../../src/generators/connections.ts';
import { impurityAfter, leastImpurity, naiveUnsupervisedForest } from '../../oracles/gini.ts';
import { conformsAsEstimator } from '../conformance.ts';
import { awkward, chanceOf, healthy, ordinary, type Row } from './rows.ts';

function fitted<V>(history: Iterable<V>, options: Parameters<typeof unsupervisedForest>[0] = {}) {
  const forest = unsupervisedForest<V>(options);
  const model = forest.fit(history);
  return (value: V) => forest.predict(model, value);
}

describe('unsupervisedForest', () => {
  const values = [...healthy(20, 2), { temperature: 65, pressure: 4.5, vibration: 2 }];
  conformsAsEstimator({ create: () => unsupervisedForest<Row>({ trees: 4 }), history: healthy(300), values, awkward });

  it('equals a worked example', () => {
    // With two equal coins, a real row always matches, and half the shuffled ones do: ½ / (1 + ½) of matches are shuffled.
    const predict = fitted(
      Array.from({ length: 20_000 }, (_, i) => [i % 2, i % 2]),
      { fraction: 1 },
    );
    expect(predict([0, 0]).score).toBeCloseTo(1 / 3, 1.8);
    expect(predict([0, 1])).toMatchObject({ score: 1, anomaly: true });
  });

  it('converges on the scores of a naive forest that has its own chance', () => {
    const chance = chanceOf(1);
    const rows = Array.from({ length: 800 }, () => {
      const level = Math.floor(4 * chance());
      return [level, level + Math.floor(2 * chance()), Math.floor(2 * chance()), 3 - level];
    });
    const options = { trees: 40, depth: 6 };
    const [ours, naive] = [fitted(rows, options), naiveUnsupervisedForest(rows, options, chanceOf(2))];
    const probes = Array.from({ length: 160 }, (_, i) => [
      i % 4,
      (i >> 2) % 5,
      Math.floor(i / 20) % 2,
      Math.floor(i / 40),
    ]);
    const gaps = probes.map((cells) => Math.abs((ours(cells).score as number) - naive(cells)));
    expect(gaps.reduce((sum, gap) => sum + gap) / gaps.length).toBeLessThan(0.03);
  });

  it('finds the split that trying all of them finds', () => {
    const example = fc.record({ cells: fc.tuple(fc.nat(6)), shuffled: fc.boolean() });
    const property = fc.property(
      fc.array(example, { minLength: 1, maxLength: 60, size: 'max' }),
      fc.boolean(),
      (rows, categorical) => {
        const histogram = new Int32Array(14);
        for (const { cells, shuffled } of rows) histogram[2 * cells[0] + +shuffled]++;
        const split = bestSplit(histogram, 7, categorical);
        const least = leastImpurity(rows, 0, categorical);
        expect(impurityAfter(rows, ({ cells }) => split?.left.includes(cells[0]) ?? true)).toBeCloseTo(least, 12);
        if (split) expect(1 - split.purity / rows.length).toBeCloseTo(least, 12);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('splits categories into any two groups, and finds an unseen one strange', () => {
    const rows = Array.from({ length: 4000 }, (_, i) => ({ port: `p${i % 40}`, even: i % 2 }));
    const predict = fitted(rows, { fraction: 1, depth: 4, trees: 30 });
    const flagged = (some: typeof rows) => some.filter((row) => predict(row).anomaly).length;
    expect(flagged(rows.slice(0, 40))).toBe(0);
    expect(flagged(rows.slice(0, 40).map(({ port, even }) => ({ port, even: 1 - even })))).toBe(40);
    expect(flagged([0, 1].map((even) => ({ port: 'new', even })))).toBeGreaterThan(0);
  });

  it('flags attacks whose values are all common, and names their features', () => {
    const predict = fitted(connections(2, 30_000, 0));
    const judged = [...connections(1, 3000, 0.05)].map((row) => ({ ...row, ...predict(row) }));
    expect(judged.filter(({ label, anomaly }) => anomaly === (label === 'normal')).length).toBeLessThan(30);
    const tunnels = judged.filter(({ label }) => label === 'DNS tunnel');
    expect(tunnels.every(({ because }) => because.includes('src_bytes') || because.includes('count'))).toBe(true);
  });

  it('refuses a history in which fewer than two features vary', () => {
    expect(() => fitted([ordinary])).toThrow(/none of .* varies/);
    expect(() => fitted([ordinary, { ...ordinary, pressure: 6 }])).toThrow(/only "pressure" of/);
  });
});

describe('bins', () => {
  function sizesOf(values: number[], bins: number): number[] {
    const rows = values.map((value) => ({ value }));
    const [edges] = edgesOf(chooseFeatures(rows, { exclude: [] }), rows, bins);
    return Array.from({ length: edges.length + 1 }, (_, bin) => values.filter((v) => binOf(edges, v) === bin).length);
  }
  const upTo = (length: number) => Array.from({ length }, (_, i) => i + 1);

  it('are of even size', () => expect(sizesOf(upTo(100), 4)).toEqual([25, 25, 25, 25]));
  it('keep each of a few values apart', () =>
    expect(sizesOf([...Array(97).fill(5), 1, 2, 9], 4)).toEqual([1, 1, 97, 1]));
  it('are not used up by one common value', () =>
    expect(sizesOf([...Array(900).fill(0), ...upTo(90)], 4)).toEqual([900, 30, 30, 30]));
});
