export type { Band } from './band.ts';
export { type MetricVerdict, metricAnomalies, metricAnomaliesParams } from './metric-anomalies.ts';
export { type MetricRow, withBand } from './rows.ts';
export type { MetricReason } from './signals.ts';
