// All that is known of one metric, and what that makes of its next value.
import { type Band, createForecasts, expect, type Forecasts, learnErrors } from './band.ts';
import { type Baselines, canScore, compare, createBaselines, learn, rank } from './baselines.ts';
import { createRelation, followsOthers, type Relation } from './relations.ts';
import { isInSeason, lookUpSeasons } from './seasons.ts';
import { createSeries, type MetricReason, measure, passTime, type Series, SIGNALS } from './signals.ts';
import { tamed } from './stretches.ts';

export interface Metric {
  name: string;
  series: Series;
  baselines: Baselines;
  forecasts: Forecasts;
  relation: Relation;
}

/** What one value of a metric looks like. */
export interface Reading {
  metric: Metric;
  value: number;
  band: Band;
  /** Its part of the square of the record's score. */
  squares: number;
  /** The highest ratio of a signal to its bar, and the reason that this signal suggests. */
  ratio: number;
  suggests: MetricReason;
  /** How far it is from the value before. */
  step: number;
  /** It left the band by a step of its own, and not because the band moved away. */
  jumped: boolean;
}

/** A metric raises no alert before it has had this many values. */
export const WARM_UP = 64;

export const createMetric = (name: string, first: number, time: number | undefined): Metric => ({
  name,
  series: createSeries(first, time),
  baselines: createBaselines(),
  forecasts: createForecasts(),
  relation: createRelation(),
});

const signals = new Float64Array(SIGNALS.length);
const ratios = new Float64Array(SIGNALS.length);

/** Judges the next value, then learns it. Its ratios join `highest`. There is no reading of the first few values. */
export function read(metric: Metric, value: number, time: number | undefined, highest: Float64Array): Reading | null {
  const { series, baselines, forecasts, relation } = metric;
  const afterGap = time !== undefined && passTime(series, time);
  const { seasons } = series;
  const { by } = seasons;
  lookUpSeasons(seasons, series.time);
  // The drift was measured from another idea of what is usual.
  if (seasons.by !== by) series.drift = 0;
  const band = expect(forecasts, series, afterGap);
  const outside = value < band.low || value > band.high;
  const step = Math.abs(value - series.last);
  const jumped = outside && step > Math.abs(value - band.expected) / 2;
  const learnt = outside && series.count > WARM_UP ? tamed(series.stretches, value) : value;
  learnErrors(forecasts, learnt, band);
  measure(series, learnt, afterGap, relation.error, signals);

  let reading: Reading | null = null;
  if (canScore(baselines)) {
    const squares = compare(baselines, signals, 1e-12 * Math.abs(learnt) + 1e-90, ratios);
    reading = { metric, value, band, squares, ratio: 0, suggests: 'a new shape', step, jumped };
    for (let i = 0; i < SIGNALS.length && series.count > WARM_UP; i++) {
      const { alerts, bounded } = SIGNALS[i];
      if (!alerts || (alerts === 'a broken relation' && !followsOthers(relation))) continue;
      if (bounded && isInSeason(seasons, value)) continue;
      rank(highest, ratios[i]);
      if (ratios[i] <= reading.ratio) continue;
      reading.ratio = ratios[i];
      reading.suggests = alerts;
    }
  }
  learn(baselines, signals);
  return reading;
}
