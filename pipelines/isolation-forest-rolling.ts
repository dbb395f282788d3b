import { duration, from, hopping, pipeline, z } from 'thalweg';
import {
  incidentParams,
  incidents,
  isolationForest,
  isolationForestParams,
  withReasons,
  withScore,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'isolation-forest-rolling',
  description: 'Scores each point with an Isolation Forest that is refitted, again and again, on the recent past.',
  params: {
    ...isolationForestParams,
    every: duration('1h').describe('How often a new forest is fitted'),
    over: duration('1d').describe('How much of the past each forest learns from'),
    time: z.string().default('ts').describe('The column that holds the event time'),
    grace: duration('5s').describe('How far out of order the points may be'),
    ...incidentParams,
  },
  flow: ({ every, over, time, grace, exclude, ...settings }) => {
    const points = from('points', { time, grace });
    const models = points
      .window(hopping(over, every))
      .fit(isolationForest({ ...settings, exclude: [...exclude, time] }));
    const verdicts = points.apply(models);

    return {
      scores: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
      incidents: verdicts.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
