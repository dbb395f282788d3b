import { addField, withScore } from '../outliers/verdict.ts';
import type { MetricVerdict } from './metric-anomalies.ts';

const FIELDS = ['ongoing', 'surprise', 'reason', 'metric', 'expected', 'low', 'high', 'bands'] as const;

/** A record with the fields of its verdict. */
export type MetricRow = Record<string, unknown> & Omit<MetricVerdict, 'because'> & { because?: string[] };

/**
 * For `map`, after `detect(metricAnomalies())`: the record itself, plus the verdict's fields. Only an alert has `because`
 * and `explanation`. A field of the record that has one of these names becomes `input_NAME`.
 *
 * @example payments.detect(metricAnomalies()).map(withBand)
 */
export function withBand(verdict: MetricVerdict & { value: unknown }): MetricRow {
  const row: Record<string, unknown> = withScore(verdict);
  for (const name of FIELDS) if (verdict[name] !== undefined) addField(row, name, verdict[name]);
  if (verdict.anomaly) {
    addField(row, 'because', verdict.because);
    addField(row, 'explanation', verdict.explanation ?? []);
  }
  return row as MetricRow;
}
