import { all, from, pipeline, type Stream, z } from 'thalweg';
import {
  incidentParams,
  incidents,
  loadRow,
  loads,
  markovChain,
  sax,
  saxParams,
  scoredRun,
  segmentMeans,
  sequenceParams,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'electricity-load',
  description: "Spells each client's load in SAX letters, and flags runs of letters that were rare in the history.",
  params: {
    ...sequenceParams,
    ...saxParams,
    key: z.string().default('client').describe('The column that names the client'),
    load: z.string().default('load').describe('The column of the load'),
    ...incidentParams,
  },
  flow: ({ alphabet, segment, length, order, threshold, grace, ...settings }) => {
    const read = (input: string) =>
      from(input, { schema: loadRow(settings), time: settings.time, grace })
        .flatMap(loads(settings))
        .keyBy((reading) => reading.client)
        .map((reading) => reading.load);

    const history = read('history');
    const scales = history.window(all()).fit(sax({ alphabet }), { perKey: true });
    const letters = (series: Stream<number, string>) =>
      series
        .stateful(segmentMeans(segment))
        .apply(scales)
        .map((symbol) => symbol.letter);

    const transitions = letters(history).lastN(order + 1);
    const chain = transitions.window(all()).fit(markovChain({ length, order, threshold }));
    const scores = letters(read('readings')).lastN(length).apply(chain).map(scoredRun);

    return {
      alerts: scores.filter((run) => run.anomaly),
      scores,
      incidents: scores.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
