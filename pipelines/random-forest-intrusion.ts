import { all, from, pipeline } from 'thalweg';
import {
  incidentParams,
  incidents,
  unsupervisedForest,
  unsupervisedForestParams,
  withReasons,
  withScore,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'random-forest-intrusion',
  description: 'Learns to tell real messages from ones with shuffled columns, and flags those that look shuffled.',
  params: { ...unsupervisedForestParams, ...incidentParams },
  flow: (params) => {
    const model = from('history').window(all()).fit(unsupervisedForest(params));
    const verdicts = from('sensor_messages').apply(model);

    return {
      enriched_data: verdicts.map(withScore),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withReasons),
      incidents: verdicts.stateful(incidents(params), { name: 'incidents' }),
    };
  },
});
