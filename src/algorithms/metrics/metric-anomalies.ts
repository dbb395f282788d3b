import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import type { Detector } from '../../dsl/extension-points.ts';
import { rowOf } from '../outliers/cells.ts';
import { type Explanation, strongest } from '../outliers/explanation.ts';
import { featureParams } from '../outliers/features.ts';
import { type OptionsOf, settingsOf } from '../outliers/options.ts';
import type { Band } from './band.ts';
import { type Columns, columnReader } from './columns.ts';
import { beginEpisode, type Episode, followEpisode } from './episode.ts';
import { type Reading, read } from './metric.ts';
import { relate } from './relations.ts';
import type { MetricReason } from './signals.ts';

/** The options of `metricAnomalies`, as parameters for a pipeline. */
export const metricAnomaliesParams = {
  ...featureParams,
  threshold: z
    .number()
    .positive()
    .max(3)
    .default(1.3)
    .describe('The surprise that raises an alert; higher gives fewer'),
};

/** What `metricAnomalies` says of a record. The numbers are null while there is too little to judge by. */
export interface MetricVerdict {
  /** Higher is stranger. It ranks the records of a key. */
  score: number | null;
  /** An alert. One fault raises one, and a second if a spike turns out to be a new level. */
  anomaly: boolean;
  /** No new alert, but the cause of the last one is still there. */
  ongoing: boolean;
  /** From 0 to 3: how high the strongest signals are, as a multiple of their own earlier peaks. It decides the alerts. */
  surprise: number | null;
  /** Null unless `anomaly` or `ongoing` is true. */
  reason: MetricReason | null;
  /** The column that `reason` and the band are about: the only metric, or the strangest. */
  metric: string | null;
  expected: number | null;
  low: number | null;
  high: number | null;
  /** With several metrics, the band of each that has a value. */
  bands?: Record<string, Band>;
  /** On an alert, the metrics that did most to the score, and always `metric`. */
  because: string[];
  explanation?: Explanation[];
  /** Only while there is nothing to watch: why, and what to do. */
  blind?: string;
}

interface State extends Columns {
  format: string;
  episode: Episode | null;
  /** How many more ordinary records end the episode. */
  quiet: number;
}

const FORMAT = 'metric-anomalies/1';
/** An alert needs this many ordinary records since the last surprise. */
const QUIET = 30;
/** The surprise is the mean of this many highest ratios, so that one signal alone must be far out. */
const STRONGEST = 2;
/** Among more metrics, some signal is high by chance more often. The surprise shrinks by this for each e-fold. */
const CROWDING = 0.1;

const mostBy = (readings: readonly Reading[], field: 'ratio' | 'squares'): Reading =>
  readings.reduce((best, each) => (each[field] > best[field] ? each : best));

/** `shown` raised the alert, perhaps by a signal that is no part of the score, so it is named whatever its share. */
function explain(readings: readonly Reading[], shown: Reading, total: number, limit: number): Explanation[] {
  const credits = Float64Array.from(readings, ({ squares }) => squares);
  const leading = strongest(credits, limit).map((i) => readings[i]);
  const named = leading.includes(shown) ? leading : [...leading.slice(0, limit - 1), shown];
  return named.map(({ metric, squares, value, band }) => {
    const share = total > 0 ? squares / total : 1 / readings.length;
    return { feature: metric.name, share, value, low: band.low, high: band.high };
  });
}

/** In a missed season, the drift has followed the metric. What was expected is what the season brings. */
function centreOnSeason(reading: Reading): void {
  const [expected, width] = [reading.metric.series.seasons.usual, reading.band.high - reading.band.expected];
  reading.band = { expected, low: expected - width, high: expected + width };
}

/**
 * Finds spikes, new levels, new shapes and missed seasons in one metric or many, with no setting for a series. It uses
 * only earlier records. Each value is measured against the nearest earlier stretch, the usual value at that time of day
 * or week, and the other metrics; each such signal is then held against its own past. What has happened several times
 * in the last 4,096 records is normal to it. With `timed: false` it ignores the records' times: seasons and gaps.
 *
 * @example payments.detect(metricAnomalies({ features: ['amount'] }))
 */
export function metricAnomalies<V>(
  options: OptionsOf<typeof metricAnomaliesParams> & { timed?: boolean } = {},
): Detector<V, MetricVerdict> {
  const settings = settingsOf(
    'metricAnomalies',
    { ...metricAnomaliesParams, timed: z.boolean().default(true) },
    options,
  );
  const { threshold, timed, reasons } = settings;
  const columns = columnReader(settings);
  const highest = new Float64Array(STRONGEST);

  /** Moves the episode on. Returns whether the record raises an alert. */
  function alerts(state: State, readings: readonly Reading[], surprising: boolean): boolean {
    const { episode } = state;
    state.quiet = surprising ? QUIET : Math.max(state.quiet - 1, 0);
    if (state.quiet === 0) state.episode = null;
    else if (episode) {
      const reading = readings.find(({ metric }) => metric.name === episode.metric);
      return reading !== undefined && followEpisode(episode, reading);
    } else state.episode = beginEpisode(mostBy(readings, 'ratio'));
    return state.episode !== null;
  }

  function judge(state: State, readings: Reading[], verdict: MetricVerdict): void {
    const total = readings.reduce((sum, { squares }) => sum + squares, 0);
    verdict.score = Math.sqrt(total);
    verdict.surprise =
      highest.reduce((sum, ratio) => sum + ratio) / STRONGEST / (1 + CROWDING * Math.log(readings.length));
    const surprising = verdict.surprise >= threshold;
    verdict.anomaly = alerts(state, readings, surprising);
    verdict.ongoing = surprising && !verdict.anomaly;

    const episode = surprising || verdict.anomaly ? state.episode : null;
    const shown =
      (episode && readings.find(({ metric }) => metric.name === episode.metric)) ?? mostBy(readings, 'squares');
    verdict.reason = episode?.reason ?? null;
    if (verdict.reason === 'a missed season') centreOnSeason(shown);
    verdict.metric = shown.metric.name;
    verdict.expected = shown.band.expected;
    verdict.low = shown.band.low;
    verdict.high = shown.band.high;
    if (state.metrics.length > 1)
      verdict.bands = Object.fromEntries(readings.map(({ metric, band }) => [metric.name, band]));
    if (!verdict.anomaly || reasons === 0) return;
    verdict.explanation = explain(readings, shown, total, reasons);
    verdict.because = verdict.explanation.map(({ feature }) => feature);
  }

  const detector: Detector<V, MetricVerdict, State> = {
    snapshotEvery: 256,
    create: () => ({ format: FORMAT, ...columns.create(), episode: null, quiet: 0 }),
    next(state, value, eventTime) {
      if (state.format !== FORMAT) {
        const problem = `The detector's stored state is not that of ${FORMAT}.`;
        throw new ThalwegError('state', problem, 'Give the step another name, or start again from an empty state.');
      }
      const time = timed ? eventTime : undefined;
      const values = columns.read(state, rowOf(value), time);
      if (values.length > 1) relate(state.metrics, values);
      highest.fill(0);
      const readings: Reading[] = [];
      for (let i = 0; i < values.length; i++) {
        const reading = Number.isNaN(values[i]) ? null : read(state.metrics[i], values[i], time, highest);
        if (reading) readings.push(reading);
      }

      const verdict: MetricVerdict = {
        score: null,
        anomaly: false,
        ongoing: false,
        surprise: null,
        reason: null,
        metric: state.metrics[0]?.name ?? null,
        expected: null,
        low: null,
        high: null,
        because: [],
      };
      if (readings.length > 0) judge(state, readings, verdict);
      const blind = columns.blindness(state);
      if (blind !== undefined) verdict.blind = blind;
      return verdict;
    },
  };
  return detector;
}
