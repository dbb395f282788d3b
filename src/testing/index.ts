export type { StoreEntry } from '../engine/inspect/store-view.ts';
export type { SampleRow } from './checks.ts';
export { type DriveOptions, type Driver, drive, type SendOptions, type WholeRecord } from './drive.ts';
export { type ResultsOptions, results } from './results.ts';
export { checkSink } from './sink-checks.ts';
export { checkSource } from './source-checks.ts';
