import { duration, from, pipeline, z } from 'thalweg';
import {
  halfSpaceTrees,
  halfSpaceTreesParams,
  incidentParams,
  incidents,
  keyIn,
  withReasons,
  withScore,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'half-space-trees',
  description: 'Learns as it goes, and scores each point by how few points of the window before lay near it.',
  params: {
    ...halfSpaceTreesParams,
    key: z.string().optional().describe('A column; each of its values gets trees of its own'),
    time: z.string().optional().describe('The column that holds the event time; by default, the order of arrival'),
    grace: duration().optional().describe('How far out of order the points may be'),
    ...incidentParams,
  },
  flow: ({ key, time, grace, exclude, ...settings }) => {
    const verdicts = from('points', { time, grace, keyColumn: key })
      .keyBy(keyIn(key))
      .detect(halfSpaceTrees({ ...settings, exclude: [...exclude, key, time] }));

    return {
      scores: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
      incidents: verdicts.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
