import { duration, from, pipeline, tumbling, z } from 'thalweg';

const Id = z.union([z.string(), z.number(), z.bigint()]);

export default pipeline({
  name: 'windowed-totals',
  description: 'Counts and sums the events of each key in each window.',
  params: {
    size: duration('1m').describe('The length of a window'),
    grace: duration('5s').describe('How far out of order events may be'),
    key: z.string().default('key').describe('The column to group by'),
    time: z.string().default('ts').describe('The column that holds event time'),
    value: z.string().default('value').describe('The column to sum'),
  },
  flow: ({ size, grace, key, time, value }) => ({
    totals: from('events', { schema: z.object({ [key]: Id, [time]: z.number(), [value]: z.number() }), time, grace })
      .keyBy((event) => event[key])
      .map((event) => ({ count: 1, sum: event[value] as number }))
      .window(tumbling(size))
      .reduceByKey((a, b) => ({ count: a.count + b.count, sum: a.sum + b.sum }))
      .map((total, { key, window }) => ({ key, ...window, ...total })),
  }),
});
