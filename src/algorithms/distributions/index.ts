export type { Unscored, Verdict } from '../verdict.ts';
export { benignClusters, recentWindows } from './chi-square.ts';
export { histogram } from './histogram.ts';
export { metricParams, metricRows, readings, type WindowVerdict, windowVerdict } from './metrics.ts';
export { relativeEntropy } from './relative-entropy.ts';
