import { results } from 'thalweg/testing';
import { expect, it } from 'vitest';
import metrics from '../../pipelines/metric-anomalies.ts';
import { serviceRequests } from '../../src/generators/service-metrics.ts';

const requests = [...serviceRequests(1)];
const labelAt = (time: number) => requests.find(({ ts }) => ts === time)?.label;

it('makes one incident of each planted fault, under its name', async () => {
  const { scores, alerts, incidents } = await results(metrics, {
    params: { time: 'ts' },
    inputs: { points: requests },
  });
  // On its first day, it cannot know that the morning's rise is usual.
  const later = incidents.filter(({ status, start }) => status === 'resolved' && start > requests[288].ts);
  const faults = ['new shape', 'missed season', 'spike', 'new level'];
  expect(later.map(({ start, reason }) => [labelAt(start), reason])).toEqual(faults.map((name) => [name, `a ${name}`]));
  expect(alerts).toEqual(scores.filter(({ anomaly }) => anomaly));
  expect(alerts.find(({ label }) => label === 'spike')).toMatchObject({
    metric: 'requests',
    expected: expect.closeTo(915, -2),
    because: ['requests'],
  });
});

it('judges each key by its own earlier records alone, whatever the batches and lanes', async () => {
  const of = (host: string, seed: number) => [...serviceRequests(seed, 1)].map((row) => ({ ...row, host, high: 1 }));
  const params = { time: 'ts', key: 'host', exclude: ['high'] };
  const mixed = [...of('a', 1), ...of('b', 2)].sort((x, y) => x.ts - y.ts);
  const together = await results(metrics, { params, inputs: { points: mixed }, batchSize: 37, lanes: 3 });
  const alone = await results(metrics, { params, inputs: { points: of('a', 1).slice(0, 200) } });
  expect(together.scores.filter(({ host }) => host === 'a').slice(0, 200)).toEqual(alone.scores);
  expect(alone.scores[199]).toMatchObject({ metric: 'requests', input_high: 1 });
});
