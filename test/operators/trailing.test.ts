import { from, pipeline } from 'thalweg';
import { combine, count, distinctCount, max, mean, mostFrequent, quantiles, sum, topK } from 'thalweg/algorithms';
import { drive, results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { aggregated } from '../algorithms/aggregator-conformance.ts';
import { diceOf } from '../engine/random/dice.ts';
import { input, rows } from './timeline.ts';

test('a field covers (time − length, time], up to the record itself', async () => {
  const flow = () =>
    input()
      .trailing({ n: [3, count()], most: [5, max()], ever: ['forever', sum()] })
      .map(({ value, n, most, ever }) => [value, n, most, ever].join('/'));
  expect(await rows(flow, 'a@1=9 a@1=2 b@2=7 a@3=3 a@4=1 a@6=1 a@50=0')).toBe(
    'a@1=9/1/9/9 a@1=2/2/9/11 a@3=3/3/9/14 a@4=1/2/9/15 a@6=1/2/3/16 a@50=0/1/0/16 b@2=7/1/7/7',
  );
});

test('long windows of the shipped aggregators equal those aggregated anew', async () => {
  const dice = diceOf(1);
  const events = Array.from({ length: 1000 }, (_, index) => ({
    ts: index - (index % 3),
    x: dice.between(-40, 40) / 10,
  }));
  const x = (event: { x: number }) => event.x;
  const subtracting = combine({ total: sum(x), mean: mean(x), common: mostFrequent(2, x) });
  const merging = combine({ best: topK(2, x), kinds: distinctCount(x), q: quantiles(x, { median: 0.5 }), n: count() });
  const flow = () => ({
    out: from<(typeof events)[number]>('in', { time: 'ts' }).trailing({ a: [600, subtracting], b: [600, merging] }),
  });
  const { out } = await results(pipeline({ name: 'long', flow }), { inputs: { in: events }, batchSize: 100 });
  for (let at = 0; at < events.length; at += 37) {
    const recent = events.slice(0, at + 1).filter((event) => event.ts > events[at].ts - 600);
    expect(out[at]).toEqual({ value: events[at], a: aggregated(subtracting, recent), b: aggregated(merging, recent) });
  }
});

test("a key's present figures can be read, until its last record has left", async () => {
  const flow = () => ({ out: input().trailing({ n: [5, count()], most: [10, max()] }, { name: 'features' }) });
  const driver = await drive(pipeline({ name: 'features', flow }));
  await driver.send('in', [{ key: 'a', ts: 1, value: 4 }]);
  await driver.advanceTo(7);
  expect(await driver.store('features')).toEqual([{ key: 'a', value: { n: 0, most: 4 } }]);
  await driver.advanceTo(11);
  expect(await driver.store('features')).toEqual([]);
});

test.each([
  [{}, /has no field/],
  [{ value: [5, count()] }, /named "value"/],
  [{ n: count() }, /should be a length and an aggregator/],
  [{ n: [0, count()] }, /at least 1ms/],
  [{ n: [5, count] }, /has no create/],
])('the fields %o are refused', (fields, message) => {
  expect(() => input().trailing(fields as never)).toThrow(message);
});

test('records without time are refused', async () => {
  const flow = () => ({ out: from('in').trailing({ n: ['1m', count()] }) });
  await expect(results(pipeline({ name: 'bare', flow }), { inputs: { in: [] } })).rejects.toThrow(/have no time/);
});
