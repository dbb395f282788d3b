import { from, hopping, pipeline, z } from 'thalweg';
import { combine, count, distinctCount, mean, min, quantiles, sum, topK, variance } from 'thalweg/algorithms';
import { results } from 'thalweg/testing';
import { expect, it } from 'vitest';
import { below, normal, seeded } from '../../../src/base/random.ts';
import { aggregated } from '../aggregator-conformance.ts';

const Request = z.object({ ts: z.number(), route: z.number(), millis: z.number() });
const millis = (request: z.infer<typeof Request>) => request.millis;

const figures = combine({
  requests: count(),
  sum: sum(millis),
  mean: mean(millis),
  variance: variance(millis),
  min: min(millis),
  slowest: topK(2, millis),
  latency: quantiles(millis, { p90: 0.9 }),
  different: distinctCount(millis, { precision: 10 }),
});

const latency = pipeline({
  name: 'latency',
  flow: () => ({
    rows: from('requests', { schema: Request, time: 'ts' })
      .keyBy((request) => request.route)
      .window(hopping(600, 200))
      .aggregate(figures)
      .map((found, { key, window }) => ({ key, window, found })),
  }),
});

const random = seeded(1);
const requests = Array.from({ length: 1000 }, (_, ts) => ({
  ts,
  route: below(random, 3),
  millis: Math.exp(9 * normal(random)),
}));

it.each([
  [7, 1],
  [130, 3],
  [1000, 2],
])('gives the same bits in batches of %d on %d lanes', async (batchSize, lanes) => {
  const { rows } = await results(latency, { inputs: { requests }, batchSize, lanes });
  expect(rows).toHaveLength(3 * 7);
  for (const { key, window, found } of rows) {
    const inside = requests.filter(({ route, ts }) => route === key && window.start <= ts && ts < window.end);
    expect(found).toEqual(aggregated(figures, inside));
  }
});
