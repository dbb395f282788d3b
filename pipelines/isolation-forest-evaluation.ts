import { all, from, pipeline, z } from 'thalweg';
import { classification, isolationForest, isolationForestParams, labelReader } from 'thalweg/algorithms';

const Point = z.looseObject({ label: z.union([z.number(), z.boolean(), z.string()]).nullable() });

export default pipeline({
  name: 'isolation-forest-evaluation',
  description: 'Fits an Isolation Forest on 80% of a labelled set, and measures it on the rest, window by window.',
  params: {
    ...isolationForestParams,
    windows: z.int().positive().default(20).describe('How many windows the held-out rows are dealt into'),
    normal: z.array(z.string()).optional().describe('The labels of ordinary rows; any other marks an outlier'),
  },
  flow: ({ windows, normal, ...forest }) => {
    const { spell, read, check } = labelReader(normal);
    const points = from('points', { schema: Point });
    const labels = points
      .keyBy(({ label }) => spell(label))
      .window(all())
      .count()
      .map((_, { key }) => key);
    const [train, test] = points.randomSplit(0.8, { seed: forest.seed });
    const model = train.window(all()).fit(isolationForest({ ...forest, reasons: 0 }));

    const metrics = test
      .filter(({ label }) => read(label) !== undefined)
      .apply(model)
      .map(({ value, score, anomaly }) => ({ score, anomaly, label: read(value.label) === true }))
      .spread(windows, { seed: forest.seed })
      .window(all())
      .aggregate(classification((verdict) => verdict))
      .process(
        (figures, side) => {
          check(side.labels);
          return figures;
        },
        { with: { labels } },
      )
      .map((figures, { key }) => ({ window: key + 1, ...figures }));

    return { metrics };
  },
});
