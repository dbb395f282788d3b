export * from './aggregators/index.ts';
export * from './distributions/index.ts';
export * from './incidents/index.ts';
export * from './metrics/index.ts';
export * from './outliers/index.ts';
export * from './patterns/index.ts';
export * from './sequences/index.ts';
