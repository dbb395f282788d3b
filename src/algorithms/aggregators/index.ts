export { combine } from './combine.ts';
export { distinctCount } from './distinct-count.ts';
export { max, min } from './extremes.ts';
export { count, mean, sum, variance } from './moments.ts';
export { quantiles } from './quantiles.ts';
export { mostFrequent, topK } from './top-k.ts';
