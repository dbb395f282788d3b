import { all, from, pipeline, z } from 'thalweg';
import {
  cardParams,
  cardStates,
  describeCardState,
  incidentParams,
  incidents,
  markovChain,
  scoredRun,
  sequenceParams,
  transactionRow,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'card-fraud',
  description: "Flags runs of a customer's transactions that are unlike the customers' habits.",
  params: {
    ...sequenceParams,
    key: z.string().default('customer').describe('The column that names the customer'),
    ...cardParams,
    ...incidentParams,
  },
  flow: ({ key, time, grace, length, order, threshold, ...settings }) => {
    const states = (input: string) =>
      from(input, { schema: transactionRow(key), time, grace })
        .keyBy((transaction) => String(transaction[key]))
        .stateful(cardStates(settings));

    const transitions = states('history').lastN(order + 1);
    const chain = transitions.window(all()).fit(markovChain({ length, order, threshold }));
    const scores = states('transactions').lastN(length).apply(chain).map(scoredRun);

    const alerts = scores
      .filter((run) => run.anomaly)
      .map((run) => ({ ...run, latest: describeCardState(run.states[length - 1]) }));

    return { alerts, scores, incidents: scores.stateful(incidents(settings), { name: 'incidents' }) };
  },
});
