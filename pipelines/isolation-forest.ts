import { all, from, pipeline } from 'thalweg';
import {
  incidentParams,
  incidents,
  isolationForest,
  isolationForestParams,
  withReasons,
  withScore,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'isolation-forest',
  description: 'Fits an Isolation Forest on a history, and scores each point by how soon random cuts set it apart.',
  params: { ...isolationForestParams, ...incidentParams },
  flow: (params) => {
    const model = from('history').window(all()).fit(isolationForest(params));
    const verdicts = from('points').apply(model);

    return {
      scores: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
      incidents: verdicts.stateful(incidents(params), { name: 'incidents' }),
    };
  },
});
