// The two ends that the pipelines over metrics share: rows into readings, and verdicts on features into one row.
import { z } from 'zod';
import { duration } from '../../base/duration.ts';
import type { Scalar, Span } from '../../base/values.ts';
import { type Bins, binParams } from './histogram.ts';
import { type Difference, matchParams } from './matching.ts';

export const metricParams = {
  features: z.array(z.string()).min(1).default(['cpu', 'memory']).describe('The columns to watch'),
  key: z
    .string()
    .optional()
    .describe('A column whose values each get verdicts of their own; without it, all are pooled'),
  time: z.string().default('ts').describe('The column of event time'),
  interval: duration().optional().describe('For rows without a time: how far apart they are'),
  grace: duration('15s').describe('How far out of order a row may be'),
  size: duration('2m').describe('The length of a window'),
  ...binParams,
  ...matchParams,
};

interface Columns {
  features: readonly string[];
  key?: string;
}

type Row = Record<string, unknown>;

/** The options of `from` for rows of metrics. Each feature's column must be there; it may be blank or null. */
export function metricRows(params: Columns & { time: string; interval?: number; grace: number }) {
  const { features, key, time, interval, grace } = params;
  const shape = Object.fromEntries<z.ZodType>([
    ...(key === undefined ? [] : [[key, z.union([z.string(), z.number(), z.boolean()])] as const]),
    ...features.map((feature) => [feature, z.number().nullable()] as const),
  ]);
  const schema: z.ZodType<Row> = z.looseObject(shape);
  const byPlace = (_: Row, { offset }: { offset: number }) => offset * (interval as number);
  return { schema, time: interval === undefined ? time : byPlace, grace };
}

export interface Reading {
  /** The row's `key`, or '' where all are pooled. */
  source: Scalar;
  feature: string;
  value: number;
}

/** Splits a row into one reading for each feature that has a value. */
export function readings({ features, key }: Columns): (row: Row) => Reading[] {
  const distinct = [...new Set(features)];
  return (row) => {
    const source = key === undefined ? '' : (row[key] as Scalar);
    const found: Reading[] = [];
    for (const feature of distinct) {
      const value = row[feature];
      if (typeof value === 'number') found.push({ source, feature, value });
    }
    return found;
  };
}

interface FeatureVerdict {
  feature: string;
  score: number | null;
  anomaly: boolean;
  difference?: Difference;
  blind?: string;
  version?: string | null;
}

export interface WindowVerdict extends Span {
  key?: Scalar;
  score: number | null;
  anomaly: boolean;
  /** The anomalous features. */
  features: string[];
  /** A sentence for each of them. */
  because: string[];
  /** The version of each feature's model, if there are models. */
  version?: string | null;
  /** Only while no change can be seen in some feature: why, and what to do. */
  blind?: string;
}

const percent = (share: number) => `${Number((share * 100).toPrecision(2))}%`;

function explain(feature: string, { tally, bin, share, expected }: Difference, { bins, min, max }: Bins): string {
  if (tally !== null) return `${feature}: its match was seen in only ${tally} ${tally === 1 ? 'window' : 'windows'}`;
  const edge = (i: number) => Number((min + (i * (max - min)) / bins).toPrecision(6));
  const range =
    bin === 0 ? `up to ${edge(1)}` : bin === bins - 1 ? `above ${edge(bin)}` : `in ${edge(bin)} to ${edge(bin + 1)}`;
  return `${feature}: ${percent(share)} of readings ${range}, against ${percent(expected)} in the nearest`;
}

/** For `process`: one row from the verdicts on a window's features. It is anomalous if any of them is. */
export function windowVerdict(params: Columns & Bins) {
  const { features, key } = params;
  return (verdicts: readonly FeatureVerdict[], context: { key: Scalar; window: Span }): [WindowVerdict] => {
    const inOrder = verdicts.toSorted((a, b) => features.indexOf(a.feature) - features.indexOf(b.feature));
    const scores = inOrder.flatMap(({ score }) => score ?? []);
    const versions = new Set(inOrder.flatMap(({ version }) => version ?? []));
    const anomalous = inOrder.filter(({ anomaly }) => anomaly);
    const blind = inOrder.flatMap(({ feature, blind }) => (blind ? `${feature}: ${blind}` : [])).join(' ');
    return [
      {
        ...(key !== undefined && { key: context.key }),
        ...context.window,
        score: scores.length > 0 ? Math.max(...scores) : null,
        anomaly: anomalous.length > 0,
        features: anomalous.map(({ feature }) => feature),
        because: anomalous.map(({ feature, difference }) =>
          difference ? explain(feature, difference, params) : feature,
        ),
        ...(verdicts[0].version !== undefined && { version: [...versions].join(' ') || null }),
        ...(blind && { blind }),
      },
    ];
  };
}
