import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { countsByThreshold } from '../../src/backtest/report/explorer/thresholds.ts';
import { meetBudget, parseBudget } from '../../src/backtest/scoring/budget.ts';
import { evaluate } from '../../src/backtest/scoring/metrics.ts';
import { ScoreCollector } from '../../src/backtest/scoring/scores.ts';
import { labelled } from '../../src/backtest/scoring/truth.ts';
import { below, seeded, uniform } from '../../src/base/random.ts';
import { range } from '../connectors/kafka/client.ts';
import { cliOk } from '../support/cli.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import { hasSharedData, sharedData } from '../support/shared-data.ts';

const PYTHON = join(ROOT, '.cache/venv-formats/bin/python');
if (!existsSync(PYTHON)) console.warn('SKIPPED: the checks against scikit-learn (.ci/install/formats.sh).');
const HOUR = 3_600_000;

/** One row an hour. */
function scoresOf(values: readonly object[], keyOf = (_: number): string | undefined => undefined) {
  const collector = new ScoreCollector({ label: 'label', score: 'score', times: {} }, { declared: true, timed: true });
  for (const [index, value] of values.entries())
    collector.add({ value, time: index * HOUR, offset: index, key: keyOf(index) } as any);
  return collector.scores;
}
const timeline = (labels: string, alerts: string) =>
  [...labels].map((label, at) => ({ label: label === '#', anomaly: alerts[at] === '!' }));

const SKLEARN = `
import json, sys
from sklearn import metrics as m
def figures(rows):
    y, p, s = ([row[name] for row in rows] for name in ('label', 'anomaly', 'score'))
    tn, fp, fn, tp = (int(n) for n in m.confusion_matrix(y, p).ravel())
    return dict(tp=tp, fp=fp, fn=fn, tn=tn, precision=m.precision_score(y, p), recall=m.recall_score(y, p), f1=m.f1_score(y, p),
        accuracy=m.accuracy_score(y, p), falsePositiveRate=1 - m.recall_score(y, p, pos_label=False),
        rocAuc=m.roc_auc_score(y, s), averagePrecision=m.average_precision_score(y, s))
print(json.dumps([figures(rows) for rows in json.load(sys.stdin)]))`;

describe('the metrics', () => {
  it.skipIf(!existsSync(PYTHON) && !process.env.CI)("equal scikit-learn's on scores with ties", () => {
    const random = seeded(1);
    const sets = range(25).map((set) =>
      range(40 + 20 * set).map(() => {
        const label = uniform(random) < 0.3;
        const score = below(random, 2 + set) + (label ? below(random, 3) : 0);
        return { label, score, anomaly: score > set / 2 };
      }),
    );
    const theirs = JSON.parse(execFileSync(PYTHON, ['-c', SKLEARN], { input: JSON.stringify(sets), encoding: 'utf8' }));
    for (const [index, rows] of sets.entries()) {
      const close = Object.entries<number>(theirs[index]).map(([name, figure]) => [name, expect.closeTo(figure, 12)]);
      expect(evaluate(labelled(scoresOf(rows), undefined)).metrics).toMatchObject(Object.fromEntries(close));
    }
  });

  it.each([[[]], [[0, 0, 0]], [[1, 1, 1]]])('are undefined, never NaN, for the labels %j', (labels) => {
    const evaluation = evaluate(
      labelled(scoresOf(labels.map((label, score) => ({ label, score, anomaly: false }))), undefined),
    );
    for (const metrics of [evaluation.metrics, ...Object.values(evaluation.baselines ?? {})]) {
      expect(metrics).toMatchObject({ rocAuc: null, averagePrecision: null, precision: null });
      expect(Object.values(metrics).filter(Number.isNaN)).toEqual([]);
    }
  });

  it('count incidents and their delays, and credit no row for the alert of another', () => {
    const rows = timeline('..####...##....###.......', '....!......!...!.!.......');
    const { metrics, baselines } = evaluate(labelled(scoresOf(rows), undefined)) as any;
    expect(metrics).toMatchObject({
      tp: 3,
      fn: 6,
      fp: 1,
      incidents: 3,
      incidentsCaught: 2,
      timeToDetection: HOUR,
      alertsPerDay: 4,
    });
    expect(baselines.alwaysBenign).toMatchObject({
      tp: 0,
      tn: 16,
      accuracy: 0.64,
      nabScore: 0,
      rocAuc: 0.5,
      averagePrecision: 0.36,
    });
  });

  it('count a run of alerts that touches no incident as one false alarm', () => {
    const rows = timeline('..###.....##....#....', '!...!!!.!.........!!!');
    expect(evaluate(labelled(scoresOf(rows), undefined)).metrics).toMatchObject({
      fp: 7,
      falseAlarms: 3,
      incidentPrecision: 1 / 4,
      incidentF1: 2 / 7,
    });
    const interleaved = scoresOf(timeline('......', '!.!.!.'), (index) => 'ab'[index % 2]);
    expect(evaluate(labelled(interleaved, [])).metrics.falseAlarms).toBe(1);
  });

  it("have TSB-AD's VUS-PR", () => {
    const cases = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/vus-pr.json'), 'utf8'));
    expect(cases).toHaveLength(8);
    for (const { window, vusPr, labels, scores } of cases) {
      const rows = scores.map((score: number, at: number) => ({ score, label: labels[at], anomaly: false }));
      expect(evaluate(labelled(scoresOf(rows), undefined, window)).metrics.vusPr).toBeCloseTo(vusPr, 12);
    }
  });

  it('of the random baseline are the means of many random detectors', () => {
    const [labels, random] = ['........######..........###.............', seeded(2)];
    const { baselines } = evaluate(labelled(scoresOf(timeline(labels, '!!!!')), undefined));
    const draws = range(3000).map(
      () =>
        evaluate(
          labelled(
            scoresOf(timeline(labels, [...labels].map(() => (uniform(random) < 0.1 ? '!' : '.')).join(''))),
            undefined,
          ),
        ).metrics,
    );
    for (const name of ['tp', 'incidentsCaught', 'falseAlarms', 'nabRawScore'] as const) {
      expect(draws.reduce((sum, draw) => sum + draw[name], 0) / draws.length).toBeCloseTo(baselines.random[name], 1);
    }
  });

  it('hold an incident of one key against that key alone, and one without rows as missed', () => {
    const scores = scoresOf(timeline('......', '..!...'), (index) => 'ab'[index % 2]);
    const incidents = ['a', 'b', 'c'].map((key) => ({ key, start: HOUR, end: 3 * HOUR }));
    expect(evaluate(labelled(scores, incidents)).metrics).toMatchObject({
      tp: 1,
      fn: 2,
      incidents: 3,
      incidentsCaught: 1,
    });
  });
});

it("counts at each position of the report's slider what that threshold gives", () => {
  const random = seeded(3);
  for (const distinct of [5, 40, 100_000]) {
    const rows = range(600).map(() => ({
      label: uniform(random) < 0.3,
      score: below(random, distinct) / 7,
      anomaly: false,
    }));
    const truthOf = (values: object[]) =>
      labelled(
        scoresOf(values, (index) => 'aab'[index % 3]),
        undefined,
      );
    const positions = countsByThreshold(truthOf(rows));
    expect(positions.length).toBeGreaterThanOrEqual(Math.min(distinct, 200));
    for (const { threshold, ...counts } of positions.filter(
      (_, at) => at > 0 && at % Math.ceil(positions.length / 9) === 0,
    )) {
      expect(evaluate(truthOf(rows.map((row) => ({ ...row, anomaly: row.score >= threshold })))).metrics).toMatchObject(
        counts,
      );
    }
  }
});

it('finds the lowest threshold within a budget, where ties go together', () => {
  const scores = scoresOf(range(49).map((index) => ({ score: [9, 7, 7, 7, 5.12345][index] ?? 1, label: index < 2 })));
  const within = (budget: string) => meetBudget(scores, parseBudget(budget));
  expect(within('1/d')).toMatchObject({ threshold: 9, alerts: 1, precision: 1, recall: 0.5 });
  expect(within('2/day')).toMatchObject({ threshold: 7, alerts: 4, precision: 0.5, recall: 1 });
  expect([within('11%').threshold, within('0').threshold]).toEqual([5.123, null]);
  expect(() => parseBudget('few')).toThrow(/such as 10\/d/);
});

describe.skipIf(!hasSharedData)("NAB's published results", () => {
  const files = ['24ae8d', '5f5533', '825cc2'].map((id) => `ec2_cpu_utilization_${id}.csv`);

  it.each([...files, 'nyc_taxi.csv.gz'])(
    'of the relative-entropy detector on %s get their published score',
    async (file) => {
      const cwd = scratch();
      writeFileSync(
        join(cwd, 'as-is.ts'),
        `import { from, pipeline } from 'thalweg';
      export default pipeline({ name: 'as-is', flow: () => ({ rows: from('results') }) });`,
      );
      const results = [
        '--in',
        sharedData(`nab/results/relativeEntropy_${file}`),
        '--score',
        'anomaly_score',
        '--threshold',
        '0.5',
      ];
      const [{ metrics }] = (
        await cliOk(['replay', 'as-is.ts', ...results, '--labels', sharedData('nab/combined_windows.json'), '--json'], {
          cwd,
        })
      ).rows();
      const published = readFileSync(sharedData('nab/results/relativeEntropy_standard_scores.csv'), 'utf8').split('\n');
      const score = published.find((line) => line.includes(file.replace('.gz', '')))?.split(',')[4];
      expect(metrics.nabRawScore).toBeCloseTo(Number(score), 9);
    },
  );
});
