export type { StoreEntry } from '../engine/inspect/store-view.ts';
export { type DriveOptions, type Driver, drive, type SendOptions } from './drive.ts';
export { type ResultsOptions, results } from './results.ts';
