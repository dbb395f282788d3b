import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import cluster from '../../pipelines/chi-square-cluster.ts';
import window from '../../pipelines/chi-square-window.ts';
import entropy from '../../pipelines/relative-entropy.ts';
import { dataCentreHistory, dataCentreMetrics, incidents } from '../../src/generators/data-centre.ts';
import {
  clusterMethod,
  entropyMethod,
  type Judgement,
  percentHistogram,
  windowMethod,
} from '../oracles/distributions.ts';
import { cli, cliOk } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const WINDOW = 120_000;
const FEATURES = ['cpu', 'memory'] as const;
const history = dataCentreHistory(1).slice(0, 8000);
const metrics = dataCentreMetrics(1).slice(0, 12_000);

type Feature = (typeof FEATURES)[number];

function histograms(rows: typeof metrics, feature: Feature): number[][] {
  const windows: number[][] = [];
  for (const row of rows) {
    const place = Math.floor((row.ts - rows[0].ts + (rows[0].ts % WINDOW)) / WINDOW);
    windows[place] ??= [];
    windows[place].push(row[feature]);
  }
  return windows.map(percentHistogram);
}

const verdictsOf = async (
  pipeline: any,
  inputs: { metrics: object[]; history?: object[] },
  options = {},
): Promise<any[]> => {
  const given = pipeline === cluster ? { history: inputs.metrics, ...inputs } : { metrics: inputs.metrics };
  return ((await results(pipeline, { inputs: given, ...options } as any)) as any).verdicts;
};

/** `count` readings in each window, at that window's level. */
const steady = (host: string, levels: (number | null)[], count = 30) =>
  levels.flatMap((cpu, i) => Array.from({ length: count }, (_, j) => ({ host, ts: i * WINDOW + j, cpu, memory: 50 })));

describe.each<[string, unknown, (feature: Feature) => Judgement[]]>([
  ['chi-square-window', window, (feature) => windowMethod(histograms(metrics, feature), 30, 31.410432844, 1)],
  [
    'chi-square-cluster',
    cluster,
    (feature) => clusterMethod(histograms(history, feature), histograms(metrics, feature), 31.410432844, 1),
  ],
  ['relative-entropy', entropy, (feature) => entropyMethod(histograms(metrics, feature), 30.143527205)],
])('%s', (_, pipeline, naive) => {
  it('equals the naive method, in small batches on several lanes', async () => {
    const verdicts = await verdictsOf(pipeline, { history, metrics }, { batchSize: 333, lanes: 3 });
    const byFeature = FEATURES.map(naive);
    expect(verdicts).toHaveLength(byFeature[0].length);
    expect(verdicts.some(({ anomaly }) => anomaly)).toBe(true);
    for (const [i, verdict] of verdicts.entries()) {
      const features = FEATURES.filter((_, f) => byFeature[f][i].anomaly);
      expect(verdict).toMatchObject({ end: verdict.start + WINDOW, anomaly: features.length > 0, features });
      const score = Math.max(...byFeature.map((judgements) => judgements[i].score));
      if (score < Infinity) expect(verdict.score).toBeCloseTo(score, 8);
      else expect(Number.isFinite(verdict.score)).toBe(true);
    }
  });

  it('judges each key by itself, and says why', async () => {
    const hosts = (last: number) =>
      [...steady('a', [12, 12, last]), ...steady('b', [99, 99, 99])].sort((x, y) => x.ts - y.ts);
    const verdicts = await verdictsOf(
      pipeline,
      { history: hosts(12), metrics: hosts(99) },
      { params: { key: 'host' } },
    );
    expect(verdicts).toHaveLength(6);
    const because = ['cpu: 100% of readings above 95, against 0% in the nearest'];
    expect(verdicts.filter(({ anomaly }) => anomaly)).toMatchObject([
      { key: 'a', start: 2 * WINDOW, features: ['cpu'], because },
    ]);
  });

  it('says that it is blind where all values are in an end bin, and only there', async () => {
    const blindness = async (levels: number[]) => {
      const rows = steady('a', levels);
      return (await verdictsOf(pipeline, { history: rows, metrics: rows })).map(({ blind }: any) => blind);
    };
    const notice = expect.stringMatching(/^cpu: all values are in the highest bin/);
    expect(await blindness([300, 900, 1e6])).toEqual([notice, notice, notice]);
    expect(await blindness([12, 12, 12, 12, 99, 99])).toEqual(Array(6).fill(undefined));
  });

  it.each([
    ['all-equal rows', steady('a', [7, 7, 7]), 3],
    ['a column with no values', steady('a', [null, null]), 2],
    ['missing values', steady('a', [7, null, 7]), 3],
  ])('finds nothing in %s', async (_, rows, windows) => {
    expect(await verdictsOf(pipeline, { metrics: rows })).toMatchObject(
      Array(windows).fill({ score: 0, anomaly: false }),
    );
  });

  it('scores a single row', async () => {
    expect(await verdictsOf(pipeline, { metrics: steady('a', [7], 1) })).toMatchObject([{ score: 0 }]);
  });
});

it('chi-square-cluster leaves a key unscored that the history lacks', async () => {
  const inputs = { history: steady('a', [7, 7]), metrics: steady('b', [7]) };
  expect(await verdictsOf(cluster, inputs, { params: { key: 'host' } })).toMatchObject([
    { score: null, anomaly: false, version: null },
  ]);
});

it("the generated experiment has the paper's shape", () => {
  const [before, after] = [dataCentreHistory(1), dataCentreMetrics(1)];
  expect([histograms(before, 'cpu').length, histograms(after, 'cpu').length]).toEqual([200, 400]);
  expect(after.length / 400).toBeCloseTo(100, 0);
  expect(new Set(after.map(({ host }) => host)).size).toBe(12);
  for (let seed = 1; seed <= 10; seed++) {
    const runs = incidents(seed);
    expect(runs.reduce((sum, { start, end }) => sum + end - start, 0)).toBe(30 * WINDOW);
    expect(runs.every(({ start }, i) => i === 0 || start > runs[i - 1].end)).toBe(true);
  }
});

describe('on CSV files', () => {
  function file(text: string): string {
    const path = join(scratch(), 'metrics.csv');
    writeFileSync(path, text);
    return path;
  }

  it('reads rows without a time, and blanks', async () => {
    const args = ['--in', file('load,other\n1,x\n,x\n1,x\n1,x\n'), '--set', 'features=load', '--set', 'interval=1m'];
    const { rows } = await cliOk(['run', 'chi-square-window', ...args]);
    expect(rows()).toMatchObject([
      { start: 0, score: 0 },
      { start: WINDOW, score: 0 },
    ]);
  });

  it.each([
    ['a missing column', 'ts,cpu\n0,1\n', /memory/],
    ['text in a number column', 'ts,cpu,memory\n0,1,2\n1,busy,2\n', /line 3.*"cpu".*busy/],
  ])('stops at %s', async (_, text, message) => {
    expect(await cli(['run', 'chi-square-window', '--in', file(text)])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });
});
