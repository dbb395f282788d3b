import { all, from, pipeline, z } from 'thalweg';
import { incidentParams, incidents, markovChain, scoredRun, sequenceParams } from 'thalweg/algorithms';

const Cell = z.union([z.string(), z.number(), z.boolean()]);

export default pipeline({
  name: 'markov-sequences',
  description: 'Flags runs of events whose transitions were rare in the history.',
  params: {
    ...sequenceParams,
    key: z.string().default('key').describe('The column that says whose event it is'),
    state: z.string().default('state').describe("The column of the event's state"),
    ...incidentParams,
  },
  flow: ({ key, time, state, grace, length, order, threshold, ...settings }) => {
    const Event = z.looseObject({ [key]: Cell, [state]: Cell.nullable() });
    const states = (input: string) =>
      from(input, { schema: Event, time, grace })
        .keyBy((event) => event[key] ?? '')
        .map((event) => String(event[state] ?? '') || null);

    const transitions = states('history').lastN(order + 1);
    const chain = transitions.window(all()).fit(markovChain({ length, order, threshold }));
    const scores = states('events').lastN(length).apply(chain).map(scoredRun);

    return {
      alerts: scores.filter((run) => run.anomaly),
      scores,
      incidents: scores.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
