import { all, from, pipeline, z } from 'thalweg';
import { classification, isolationForest, isolationForestParams } from 'thalweg/algorithms';

const Point = z.looseObject({ label: z.union([z.number(), z.boolean(), z.string().min(1)]) });

export default pipeline({
  name: 'isolation-forest-evaluation',
  description: 'Fits an Isolation Forest on 80% of a labelled set, and measures it on the rest, window by window.',
  params: {
    ...isolationForestParams,
    windows: z.int().positive().default(20).describe('How many windows the held-out rows are dealt into'),
    normal: z
      .array(z.string())
      .default(['0', 'false', 'normal', 'normal.', 'Normal'])
      .describe('The labels of ordinary rows; any other marks an outlier'),
  },
  flow: ({ windows, normal, ...forest }) => {
    const [train, test] = from('points', { schema: Point }).randomSplit(0.8, { seed: forest.seed });
    const model = train.window(all()).fit(isolationForest({ ...forest, reasons: 0 }));

    const metrics = test
      .apply(model)
      .map(({ value, score, anomaly }) => ({ score, anomaly, label: !normal.includes(String(value.label)) }))
      .spread(windows, { seed: forest.seed })
      .window(all())
      .aggregate(classification((verdict) => verdict))
      .map((figures, { key }) => ({ window: key + 1, ...figures }));

    return { metrics };
  },
});
