import { all, from, pipeline } from 'thalweg';
import { isolationForest, isolationForestParams, withReasons, withScore } from 'thalweg/algorithms';

export default pipeline({
  name: 'isolation-forest',
  description: 'Fits an Isolation Forest on a history, and scores each point by how soon random cuts set it apart.',
  params: isolationForestParams,
  flow: (forest) => {
    const model = from('history').window(all()).fit(isolationForest(forest));
    const verdicts = from('points').apply(model);

    return {
      scores: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
    };
  },
});
