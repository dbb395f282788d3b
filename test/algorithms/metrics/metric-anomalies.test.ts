import { serialize } from 'node:v8';
import { describe, expect, it } from 'vitest';
import { metricAnomalies } from '../../../src/algorithms/index.ts';
import { createStretches, extendStretches } from '../../../src/algorithms/metrics/stretches.ts';
import { normal, seeded } from '../../../src/base/random.ts';
import { naiveDistances } from '../../oracles/stretches.ts';
import { conformsAsDetector } from '../conformance.ts';
import { awkward, healthy } from '../outliers/rows.ts';

/** Faults start at midnight of the ninth day of readings that are five minutes apart. */
const [STEP, DAY] = [300_000, 288];
const AT = 8 * DAY;
const daily = (i: number) => 100 + 40 * Math.sin((2 * Math.PI * i) / DAY);
const during = (i: number, length: number) => i >= AT && i < AT + length;

type Make = (i: number, noise: () => number) => unknown;

function judged(make: Make, { rows = AT + 250, options = {}, timeOf = (i: number) => i * STEP } = {}) {
  const [detector, random] = [metricAnomalies(options), seeded(1)];
  const state = detector.create();
  const verdicts = Array.from({ length: rows }, (_, i) => {
    const value = make(i, () => normal(random));
    return { i, value, ...detector.next(state, value, timeOf(i)) };
  });
  return { verdicts, state, alerts: verdicts.filter(({ i, anomaly }) => anomaly && i >= AT - DAY) };
}

const values = healthy(560).map(({ vibration: _, ...row }) => row);
describe('conformance', () => conformsAsDetector({ create: () => metricAnomalies(), values, awkward }));

it('measures the distances to the nearest earlier stretch', () => {
  const random = seeded(3);
  const values = Array.from({ length: 2500 }, (_, i) => Math.sin(i / 30) + normal(random) / 10);
  const [stretches, distances] = [createStretches(values[0]), { level: 0, shape: 0, steps: 0, rhythm: 0 }];
  for (const value of values) extendStretches(stretches, value, false, distances);
  for (const [name, distance] of Object.entries(naiveDistances(values))) {
    expect(distances[name as keyof typeof distances], name).toBeCloseTo(distance, 8);
  }
});

it.each<[string, Make, string[]]>([
  ['a spike', (i, noise) => daily(i) + 2 * noise() + (i === AT ? 30 : 0), ['a spike']],
  ['a dip', (i, noise) => 50 + noise() - (i === AT ? 10 : 0), ['a spike']],
  ['the first change of a constant', (i) => (i === AT ? 6 : 5), ['a spike']],
  ['a step', (i, noise) => daily(i) + 2 * noise() + (i >= AT ? 25 : 0), ['a spike', 'a new level']],
  ['a stuck sensor', (i, noise) => (during(i, 250) ? 50 : 50 + noise()), ['a new shape']],
  ['a day that stays flat', (i, noise) => (during(i, DAY) ? 100 : daily(i)) + 2 * noise(), ['a missed season']],
  ['a job that does not run', (i, noise) => noise() + (i % DAY < 24 && i < AT ? 50 : 0), ['a missed season']],
  [
    'two metrics that stop moving together',
    (i, noise) => {
      const load = noise();
      return { a: load + noise() / 20, b: (during(i, 50) ? -load : load) + noise() / 20 };
    },
    ['a broken relation'],
  ],
  ['a spike in tiny numbers', (i, noise) => 1e-20 * (noise() + (i === AT ? 10 : 0)), ['a spike']],
  ['a spike on a great offset', (i, noise) => 1e11 + noise() + (i === AT ? 10 : 0), ['a spike']],
  ['a spike after a wild glitch', (i, noise) => (i === 1000 ? 1e300 : noise() + (i === AT ? 15 : 0)), ['a spike']],
  ['an ordinary day', (i, noise) => daily(i) + 2 * noise(), []],
  ['a constant', () => 0.1, []],
])('names %s', (_, make, reasons) => {
  const { alerts } = judged(make);
  expect(alerts.map(({ reason }) => reason)).toEqual(reasons);
  for (const { i } of alerts) expect(i - AT).toSatisfy((delay: number) => delay >= 0 && delay < 30);
});

it('expects what the season brings, in a band that holds about 99 in 100 values', () => {
  const verdicts = judged((i, noise) => daily(i) + 2 * noise()).verdicts.slice(3 * DAY);
  const inside = verdicts.filter(({ value, low, high }: any) => value >= low && value <= high);
  expect(inside.length / verdicts.length).toBeGreaterThan(0.985);
  for (const { i, expected, low, high } of verdicts as any[]) {
    expect(Math.abs(expected - daily(i))).toBeLessThan(6);
    expect(high - low).toBeLessThan(25);
  }
});

it('takes the jump across a gap for no anomaly, unless it is told to ignore times', () => {
  const slot = (i: number) => (i >= AT ? i + 72 : i);
  const alerts = (timed: boolean) =>
    judged((i, noise) => daily(slot(i)) + noise(), { timeOf: (i) => slot(i) * STEP, options: { timed } }).alerts;
  expect(alerts(true)).toEqual([]);
  expect(alerts(false)[0].i).toBe(AT);
});

it('says which of several metrics it was, with its value and its band', () => {
  const [alert] = judged((i, noise) => ({
    ts: i,
    host: 'a',
    cpu: 20 + noise(),
    disk: i === AT ? 99 : 70 + noise(),
  })).alerts;
  const near = (value: number) => expect.closeTo(value, -1);
  expect(alert).toMatchObject({ metric: 'disk', because: ['disk'], bands: { cpu: { expected: near(20) } } });
  expect(alert.explanation).toEqual([
    { feature: 'disk', share: expect.closeTo(1, 1), value: 99, low: near(67), high: near(73) },
  ]);
});

it('names the metric that raised an alert, even while another has most of the score', () => {
  const make: Make = (i, noise) => ({ cpu: noise(), stuck: i >= AT ? 50 : 50 + noise(), net: noise() });
  expect(judged(make).alerts).toMatchObject([{ metric: 'stuck', because: ['net', 'stuck'] }]);
  expect(judged(make, { options: { reasons: 1 } }).alerts).toMatchObject([{ because: ['stuck'] }]);
});

it('passes over blanks, and takes up a metric that starts later', () => {
  const { verdicts, alerts } = judged((i, noise) => ({
    a: i % 7 ? noise() : null,
    b: i < 500 ? '' : noise() + (i === AT ? 15 : 0),
  }));
  expect(verdicts[70]).toMatchObject({ score: null, anomaly: false });
  expect(alerts.map(({ i, metric }) => [i, metric])).toEqual([[AT, 'b']]);
});

it('refuses a feature that no record has, and says when one holds no numbers', () => {
  const run = (features: string[]) => judged((i) => ({ cpu: i, mode: 'eco' }), { rows: 70, options: { features } });
  expect(() => run(['cpu', 'memroy'])).toThrow(/"memroy" is in none of the first 64 records/);
  expect(run(['CPU', 'mode']).verdicts[69].blind).toMatch(/^mode has never held a number/);
});

it('keeps under 100 kB for a metric', () => {
  expect(serialize(judged(daily, { rows: 5000 }).state).length).toBeLessThan(100_000);
});
