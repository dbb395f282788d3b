export { type Bench, type Contender, type Figures, median, type Workload } from './bench.ts';
export { type Command, childrenOf, cpuSecondsOf, type Measurement, measure, start } from './measure.ts';
export { collecting, inRepository, node, ONE_THREAD, python, thalweg } from './programs.ts';
