import { from, pipeline, tumbling, z } from 'thalweg';
import {
  histogram,
  incidentParams,
  incidents,
  metricParams,
  metricRows,
  readings,
  recentWindows,
  windowVerdict,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'chi-square-window',
  description: 'Flags windows whose distribution matches no well-established recent window.',
  params: {
    ...metricParams,
    history: z.int().min(2).default(30).describe('How many windows are held, the present one included'),
    ...incidentParams,
  },
  flow: (params) => {
    const histograms = from('metrics', metricRows(params))
      .flatMap(readings(params))
      .keyBy(({ source, feature }) => [source, feature])
      .window(tumbling(params.size))
      .aggregate(histogram({ ...params, of: (reading) => reading.value }));

    const verdicts = histograms
      .detect(recentWindows(params))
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
