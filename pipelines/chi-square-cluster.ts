import { all, from, pipeline, tumbling } from 'thalweg';
import {
  benignClusters,
  histogram,
  incidentParams,
  incidents,
  metricParams,
  metricRows,
  readings,
  windowVerdict,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'chi-square-cluster',
  description: 'Flags windows whose distribution matches no cluster of a benign history.',
  params: { ...metricParams, ...incidentParams },
  flow: (params) => {
    const histograms = (input: string) =>
      from(input, metricRows(params))
        .flatMap(readings(params))
        .keyBy(({ source, feature }) => [source, feature])
        .window(tumbling(params.size))
        .aggregate(histogram({ ...params, of: (reading) => reading.value }));

    const clusters = histograms('history').window(all()).fit(benignClusters(params), { perKey: true });

    const verdicts = histograms('metrics')
      .apply(clusters)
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
