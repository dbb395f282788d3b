import { all, from, pipeline, type Stream, session } from 'thalweg';
import {
  type Contract,
  contractOf,
  contractParams,
  contractRow,
  incidentParams,
  incidents,
  logDollars,
  markovChain,
  sax,
  scoredContracts,
  targetedRules,
  withContractState,
} from 'thalweg/algorithms';

export default pipeline({
  name: 'contract-anomalies',
  description: 'Flags unusual runs of government contracts, and finds what the flagged ones have in common.',
  params: { ...contractParams, ...incidentParams },
  flow: ({ time, grace, period, length, order, threshold, ...settings }) => {
    const read = (input: string) =>
      from(input, { schema: contractRow(settings), time, grace }).map(contractOf(settings));
    const history = read('history');
    const levels = history.map(logDollars).window(all()).fit(sax());

    const runs = (contracts: Stream<Contract>, size: number) =>
      contracts
        .apply(levels, logDollars)
        .map(withContractState)
        .keyBy(({ type, party }) => [type, party])
        .lastN(size)
        .map((run) => ({ last: run[size - 1], states: run.map((contract) => contract.state) }))
        .keyBy(({ last }) => last.type);

    const transitions = runs(history, order + 1).map((run) => run.states);
    const chains = transitions.window(all()).fit(markovChain({ length, order, threshold }), { perKey: true });
    const judged = runs(read('contracts'), length).apply(chains, (run) => run.states);
    const scores = judged.keyBy(({ value }) => value.last.party).map(scoredContracts);

    const rules = judged
      .filter(({ score }) => score !== null)
      .map(({ value: { last }, anomaly }) => (anomaly ? [...last.items, 'anomaly'] : last.items))
      .global()
      .window(session(period, { max: period }))
      .process((baskets) => targetedRules(baskets, { target: ['anomaly'] }));

    return {
      alerts: scores.filter((run) => run.anomaly),
      scores,
      rules,
      incidents: scores.stateful(incidents(settings), { name: 'incidents' }),
    };
  },
});
