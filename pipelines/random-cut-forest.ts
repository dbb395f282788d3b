import { duration, from, pipeline, z } from 'thalweg';
import {
  incidentParams,
  incidents,
  keyIn,
  randomCutForest,
  randomCutForestParams,
  withReasons,
  withScore,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'random-cut-forest',
  description: 'Learns as it goes, and scores each point by how many recent points it would displace.',
  params: {
    ...randomCutForestParams,
    key: z.string().optional().describe('A column; each of its values gets a forest of its own'),
    time: z.string().optional().describe('The column that holds the event time; by default, the order of arrival'),
    grace: duration().optional().describe('How far out of order the points may be'),
    ...incidentParams,
  },
  flow: ({ key, time, grace, exclude, ...settings }) => {
    const verdicts = from('points', { time, grace, keyColumn: key })
      .keyBy(keyIn(key))
      .detect(randomCutForest({ ...settings, exclude: [...exclude, key, time] }));

    return {
      scores: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
      incidents: verdicts.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
