import { describe, expect, it } from 'vitest';
import { randomCutForest } from '../../../src/algorithms/index.ts';
import { mulcross } from '../../../src/generators/mulcross.ts';
import { pumpFlow } from '../../../src/generators/pump.ts';
import { naiveDisplacement } from '../../oracles/random-cut-forest.ts';
import { conformsAsDetector } from '../conformance.ts';
import { awkward, chanceOf, healthy, ordinary, type Row, runDetector } from './rows.ts';

const scoresOf = (values: readonly unknown[], options: Parameters<typeof randomCutForest>[0]) =>
  runDetector(randomCutForest(options), values).map(({ score }) => score as number);

describe.each([
  { trees: 3, samples: 2, stride: 1 },
  { trees: 3, samples: 70, stride: 3, shingle: 2, scale: true },
])('randomCutForest with %j', (options) => {
  conformsAsDetector({ create: () => randomCutForest<Row>(options), values: healthy(540), awkward });
});

describe('randomCutForest', () => {
  it('equals a worked example', () => {
    // Of the cuts from 0 to 10, nine tenths part 10 from both others. The rest leave it with 1, and so displace one.
    expect(scoresOf([0, 1, 10], { samples: 2 })).toEqual([null, null, expect.closeTo(0.9 * 2 + 0.1 * 1, 12)]);
  });

  it('lets repeated points collude', () => {
    const last = (values: number[]) => scoresOf(values, { samples: 6, stride: 1 })[6];
    expect([last([0, 0, 0, 0, 0, 0, 0]), last([0, 0, 0, 0, 0, 0, 9]), last([0, 0, 0, 9, 0, 9, 9])]).toEqual([
      0,
      6,
      expect.closeTo(4 / 3, 12),
    ]);
  });

  it.each([1, 2])('converges on trees built from nothing, after deletions and with a shingle of %i', (shingle) => {
    const rows = [...mulcross(3, 40, 0.2)].map(({ v1, v2 }) => [Math.round(v1), 3 * Math.round(v2 / 2)]);
    const scores = scoresOf(rows, { trees: 3000, samples: 10, stride: 1, shingle });
    const pointAt = (row: number) => rows.slice(row + 1 - shingle, row + 1).flat();
    for (let row = 20; row < rows.length; row++) {
      const sample = Array.from({ length: 10 }, (_, age) => pointAt(row - 1 - age));
      const naive = naiveDisplacement(sample, pointAt(row), 3000, chanceOf(row));
      expect(Math.abs(scores[row] / naive - 1)).toBeLessThan(0.07);
    }
  });

  it('remembers about stride times samples records', () => {
    const values = [...Array(100).fill(9), ...Array(50).fill(0), 9];
    const [short, long] = [1, 8].map((stride) => scoresOf(values, { samples: 16, stride })[150]);
    expect(short).toBe(16);
    expect(long).toBeLessThan(1);
  });

  it('sees a broken rhythm only with a shingle', () => {
    const rows = [...pumpFlow(1, 2000)];
    const peak = (shingle: number) => {
      const scores = scoresOf(rows, { shingle });
      return Math.max(...scores.slice(800, 820)) / Math.max(...scores.slice(300, 800));
    };
    expect(peak(1)).toBeLessThan(1);
    expect(peak(16)).toBeGreaterThan(2);
  });

  it.each(['temperature', 'pressure', 'vibration'])('flags a strange %s, and says so', (feature) => {
    const rows = [...healthy(800), { ...ordinary, [feature]: 0 }];
    const verdict = runDetector(randomCutForest({ shingle: 2, scale: true }), rows)[800];
    expect([verdict.anomaly, verdict.because[0]]).toEqual([true, feature]);
  });

  it('ignores the units of features with scale', () => {
    const rows = healthy(200);
    const stretched = rows.map((row) => ({ ...row, pressure: 1024 * (row.pressure as number) }));
    expect(scoresOf(stretched, { scale: true })).toEqual(scoresOf(rows, { scale: true }));
    expect(scoresOf(stretched, {})).not.toEqual(scoresOf(rows, {}));
  });
});
