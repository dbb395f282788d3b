export { cardParams, cardStates, describeCardState, transactionRow } from './card-states.ts';
export {
  type Contract,
  contractOf,
  contractParams,
  contractRow,
  logDollars,
  scoredContracts,
  withContractState,
} from './contracts.ts';
export { loadRow, loads } from './loads.ts';
export { markovChain } from './markov-chain.ts';
export { scoredRun, sequenceParams } from './runs.ts';
export { sax, saxParams, segmentMeans } from './sax.ts';
