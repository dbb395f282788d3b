import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { halfSpaceTrees, isolationForest, randomCutForest, unsupervisedForest } from 'thalweg/algorithms';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import halfSpace from '../../pipelines/half-space-trees.ts';
import isolation from '../../pipelines/isolation-forest.ts';
import evaluation from '../../pipelines/isolation-forest-evaluation.ts';
import rolling from '../../pipelines/isolation-forest-rolling.ts';
import randomCut from '../../pipelines/random-cut-forest.ts';
import intrusion from '../../pipelines/random-forest-intrusion.ts';
import { connections } from '../../src/generators/connections.ts';
import { mulcross } from '../../src/generators/mulcross.ts';
import { pumpReadings } from '../../src/generators/pump.ts';
import { runDetector } from '../algorithms/outliers/rows.ts';
import { cli, cliOk } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const HOUR = 3_600_000;
const readings = (seed: number, rows: number) => [...pumpReadings(seed, rows, { faultShare: 0.02 })];

/** The two outputs that follow from the records and their verdicts. */
function outputsOf(rows: object[], verdicts: { anomaly: boolean; because: string[]; explanation?: unknown }[]) {
  const judged = verdicts.map((verdict, i) => ({ ...rows[i], ...verdict }));
  const alerts = judged.filter(({ anomaly }) => anomaly);
  expect(alerts.length).toBeGreaterThan(0);
  return { scores: judged.map(({ because: _, explanation: __, ...rest }) => rest), alerts };
}

describe.each([31, 10_000])('in batches of %i', (batchSize) => {
  const version = expect.stringMatching(/./);

  it('isolation-forest scores each point with the forest of the history', async () => {
    const [history, points, forest] = [readings(1, 400), readings(2, 200), isolationForest({ extension: 1 })];
    const model = forest.fit(history);
    const { scores, alerts } = await results(isolation, {
      params: { extension: 1 },
      inputs: { history, points },
      batchSize,
    });
    expect({ scores, alerts }).toEqual(
      outputsOf(
        points,
        points.map((row) => ({ ...forest.predict(model, row), version })),
      ),
    );
  });

  it('random-forest-intrusion scores each message with the forest of the history', async () => {
    const [history, messages, forest] = [
      [...connections(1, 1500, 0)],
      [...connections(2, 200, 0.1)],
      unsupervisedForest(),
    ];
    const model = forest.fit(history);
    const { enriched_data, alerts } = await results(intrusion, {
      inputs: { history, sensor_messages: messages },
      batchSize,
    });
    const verdicts = messages.map((row) => ({ ...forest.predict(model, row), version }));
    expect({ scores: enriched_data, alerts }).toEqual(outputsOf(messages, verdicts));
  });

  it('isolation-forest-rolling scores each point with a forest of the hours before its own', async () => {
    const [points, forest] = [
      readings(1, 400).map(({ ts, ...row }) => ({ ...row, at: ts })),
      isolationForest({ trees: 10, exclude: ['at'] }),
    ];
    const verdicts = points.map((row) => {
      const hour = Math.floor(row.at / HOUR) * HOUR;
      const past = points.filter(({ at }) => at >= hour - 3 * HOUR && at < hour);
      return past.length > 0
        ? { ...forest.predict(forest.fit(past), row), version }
        : { ...forest.unscored, version: null };
    });
    const params = { trees: 10, over: '3h', time: 'at' } as const;
    const { scores, alerts } = await results(rolling, { params, inputs: { points }, batchSize });
    expect({ scores, alerts }).toEqual(outputsOf(points, verdicts));
    expect(new Set(scores.map((row) => row.version)).size).toBe(7);
  });

  it.each([
    {
      name: 'half-space-trees',
      pipeline: halfSpace,
      detector: halfSpaceTrees,
      options: { window: 30, threshold: 0.5 },
    },
    {
      name: 'random-cut-forest',
      pipeline: randomCut,
      detector: randomCutForest,
      options: { samples: 30, threshold: 8 },
    },
  ])('$name keeps a detector for each key', async ({ pipeline, detector, options }) => {
    const points = readings(1, 400).map((row, i) => ({ ...row, pump: i % 2 }));
    const params = { ...options, key: 'pump', time: 'ts' };
    const { scores, alerts } = await results(pipeline as typeof halfSpace, { params, inputs: { points }, batchSize });
    for (const pump of [0, 1]) {
      const own = <R extends Record<string, unknown>>(rows: R[]) => rows.filter((row) => row.pump === pump);
      const verdicts = runDetector(detector({ ...options, exclude: ['pump'] }), own(points));
      expect({ scores: own(scores), alerts: own(alerts) }).toEqual(outputsOf(own(points), verdicts));
    }
  });
});

it('isolation-forest-evaluation measures a fifth of the rows, whatever their labels are called', async () => {
  const points = [...mulcross(1, 5000)];
  const named = points.map((row) => ({ ...row, label: row.label ? 'bad' : 'good' }));
  const { metrics } = await results(evaluation, { params: { windows: 2 }, inputs: { points } });
  const renamed = await results(evaluation, { params: { windows: 2, normal: ['good'] }, inputs: { points: named } });
  expect(renamed.metrics).toEqual(metrics);
  expect(metrics.map(({ window }) => window)).toEqual([1, 2]);
  expect(Math.abs(metrics[0].size + metrics[1].size - 1000)).toBeLessThan(100);
  for (const { rocAuc } of metrics) expect(rocAuc).toBeGreaterThan(0.95);
});

describe('the demo', () => {
  const demo = async (name: string) => (await cliOk(['run', name, '--demo'])).rows();
  const share = (rows: any[], test: (row: any) => boolean) => rows.filter(test).length / rows.length;
  const FEATURES_OF: Record<string, string> = {
    overheating: 'pressure,temperature',
    leak: 'pressure,vibration',
    'worn bearing': 'temperature,vibration',
  };

  it('of isolation-forest-evaluation beats the baseline in each of 20 windows', async () => {
    const windows = await demo('isolation-forest-evaluation');
    expect(windows.map(({ accuracy, baselineAccuracy }) => accuracy > baselineAccuracy)).toEqual(Array(20).fill(true));
  });

  it.each(['isolation-forest', 'half-space-trees'])(
    'of %s mostly flags faults, and names their features',
    async (name) => {
      expect(
        share(await demo(name), ({ label, because }) => because.sort().join() === FEATURES_OF[label]),
      ).toBeGreaterThan(0.5);
    },
  );

  it.each(['random-cut-forest', 'random-forest-intrusion'])('of %s mostly flags what was planted', async (name) => {
    expect(share(await demo(name), ({ label }) => label !== 'normal')).toBeGreaterThan(0.5);
  });

  it('of isolation-forest-rolling flags a lasting change only at first', async () => {
    const alerts = await demo('isolation-forest-rolling');
    const inHour = (hour: number) => alerts.filter(({ ts }) => Math.floor((ts - Date.UTC(2026, 0, 2)) / HOUR) === hour);
    expect(inHour(0).length).toBeGreaterThanOrEqual(15);
    expect(inHour(3).length).toBeLessThan(3);
  });
});

describe('an awkward file', () => {
  function file(text: string): string {
    const path = join(scratch(), 'rows.csv');
    writeFileSync(path, text);
    return path;
  }
  const tidy = `a,b,c\n${Array.from({ length: 50 }, (_, i) => `${i},${i % 7},1\n`).join('')}`;
  const score = (history: string, points: string, ...flags: string[]) =>
    cli(['run', 'isolation-forest', '--in', `history=${file(history)}`, '--in', `points=${file(points)}`, ...flags]);

  it('is scored through blanks, text among numbers and a missing column', async () => {
    const rows = (await score(`${tidy},oops,1\n`, 'a,c\n,1\nbroken,1\n25,1\n900,\n')).rows();
    expect(rows.map((row) => row.score > 0 && row.score < 1)).toEqual([true, true, true, true]);
    expect(rows[3].score).toBeGreaterThan(rows[2].score);
  });

  it('is left unscored, with a warning, after an empty history', async () => {
    const { rows, stderr } = await score('a,b,c\n', 'a\n1\n');
    expect(rows()).toEqual([{ a: 1, score: null, anomaly: false, version: null }]);
    expect(stderr).toMatch(/"history" is empty/);
  });

  it.each([
    ['a misspelt feature', tidy, tidy, ['--set', 'features=a,bb'], /"bb" is in none of the rows/],
    ['points of another table', tidy, 'x,y\n1,2\n', [], /has none of the features/],
  ])('with %s is refused in plain words', async (_, history, points, flags, message) => {
    const { code, stdout, stderr } = await score(history, points, ...flags);
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});
