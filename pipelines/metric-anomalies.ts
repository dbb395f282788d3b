import { duration, from, pipeline, z } from 'thalweg';
import { incidentParams, incidents, keyIn, metricAnomalies, metricAnomaliesParams, withBand } from 'thalweg/algorithms';

export default pipeline({
  name: 'metric-anomalies',
  description: 'Finds spikes, new levels, new shapes and missed seasons in metrics, with no setting for a series.',
  params: {
    ...metricAnomaliesParams,
    key: z.string().optional().describe('A column; each of its values is a series of its own'),
    time: z.string().optional().describe('The column that holds the event time; seasons and gaps need it'),
    grace: duration().optional().describe('How far out of order the points may be'),
    ...incidentParams,
  },
  flow: ({ key, time, grace, exclude, ...settings }) => {
    const timed = time !== undefined || grace !== undefined;
    const verdicts = from('points', { time, grace, keyColumn: key })
      .keyBy(keyIn(key))
      .detect(metricAnomalies({ ...settings, timed, exclude: [...exclude, key, time] }), { name: 'metrics' });

    return {
      scores: verdicts.map(withBand),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withBand),
      incidents: verdicts.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
