// A detector of one's own, ready for a backtest: how far a reading lies from the median of the recent ones.
//   thalweg replay examples/own-detector/pipeline.ts --in readings.csv --label label --sweep limit=3,5,8
import { type Detector, from, pipeline, z } from 'thalweg';
import type { Unscored, Verdict } from 'thalweg/algorithms';

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The score counts in median absolute deviations, which the outliers themselves hardly move. */
const farFromMedian = (length: number, limit: number): Detector<{ value: number }, Verdict | Unscored, number[]> => ({
  create: () => [],
  next(recent, { value }) {
    const middle = median(recent);
    const spread = recent.length < length ? 0 : median(recent.map((each) => Math.abs(each - middle)));
    if (recent.push(value) > length) recent.shift();
    if (spread === 0) return { score: null, anomaly: false };
    const score = Math.abs(value - middle) / spread;
    return { score, anomaly: score > limit };
  },
});

const Reading = z.object({ ts: z.number(), sensor: z.string(), value: z.number(), label: z.number().optional() });

export default pipeline({
  name: 'far-from-median',
  params: { length: z.int().min(3).default(50), limit: z.number().default(5) },
  flow: ({ length, limit }) => ({
    scores: from('readings', { schema: Reading, time: 'ts' })
      .keyBy((reading) => reading.sensor)
      .detect(farFromMedian(length, limit))
      .map(({ value: reading, score, anomaly }) => ({ ...reading, score, anomaly })),
  }),
});
