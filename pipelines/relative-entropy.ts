import { from, pipeline, tumbling, z } from 'thalweg';
import {
  histogram,
  incidentParams,
  incidents,
  metricParams,
  metricRows,
  readings,
  relativeEntropy,
  windowVerdict,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'relative-entropy',
  description: 'Flags windows whose distribution fits none that was met before.',
  params: {
    ...metricParams,
    memory: z.int().positive().default(10_000).describe('The most distributions to keep for a feature'),
    ...incidentParams,
  },
  flow: (params) => {
    const histograms = from('metrics', metricRows(params))
      .flatMap(readings(params))
      .keyBy(({ source, feature }) => [source, feature])
      .window(tumbling(params.size))
      .aggregate(histogram({ ...params, of: (reading) => reading.value }));

    const verdicts = histograms
      .detect(relativeEntropy(params))
      .map((verdict, { key: [source, feature] }) => ({ ...verdict, source, feature }))
      .keyBy((verdict) => verdict.source)
      .process(windowVerdict(params));

    return {
      verdicts,
      alerts: verdicts.filter((verdict) => verdict.anomaly),
      incidents: verdicts.stateful(incidents(params), { name: 'incidents' }),
    };
  },
});
