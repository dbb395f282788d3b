// What a metric's next value is expected to be, and how far from that ordinary values fall.
import type { Series } from './signals.ts';
import { continuation } from './stretches.ts';

/** The expected value, and the range that about 99 in 100 ordinary values fall in. */
export interface Band {
  expected: number;
  low: number;
  high: number;
}

/** The forecasts: what is usual plus the drift; what followed the nearest earlier stretch; the last value. */
const [USUAL, CONTINUED, LAST] = [0, 1, 2];
/** The weight of the newest error in a mean error. */
const RATE = 0.02;
/** The share of values that should fall outside the band, and how fast its width adapts to that. */
const [OUTSIDE, ADAPTION] = [0.01, 0.05];
/** The least and the most mean errors that the band reaches to each side. */
const [NARROWEST, WIDEST] = [3.5, 20];

export interface Forecasts {
  count: number;
  /** Each forecast's latest value and its mean error. */
  values: [number, number, number];
  errors: [number, number, number];
  reach: number;
}

export const createForecasts = (): Forecasts => ({ count: 0, values: [0, 0, 0], errors: [0, 0, 0], reach: NARROWEST });

/**
 * The band for the series' next value, from earlier values only. It follows the season if there is one, and else the
 * forecast that has lately been nearest.
 */
export function expect(forecasts: Forecasts, series: Series, afterGap: boolean): Band {
  const { values, errors, reach } = forecasts;
  values[USUAL] = series.seasons.usual + series.drift;
  values[CONTINUED] = continuation(series.stretches);
  values[LAST] = series.last;
  const best = series.seasons.by || afterGap ? USUAL : errors.indexOf(Math.min(errors[0], errors[1], errors[2]));
  const [expected, width] = [values[best], reach * errors[best]];
  return { expected, low: expected - width, high: expected + width };
}

/** Learns how far the value was from the forecasts of the last `expect`. */
export function learnErrors(forecasts: Forecasts, value: number, { low, high }: Band): void {
  const { values, errors, reach } = forecasts;
  const weight = Math.max(RATE, 1 / ++forecasts.count);
  for (let i = 0; i < errors.length; i++) {
    // One spike should not widen the band much, but a metric that has been flat must be able to get one.
    const error = Math.abs(value - values[i]);
    const most = weight > RATE ? error : Math.max(2 * reach * errors[i], error / 10);
    errors[i] += (Math.min(error, most) - errors[i]) * weight;
  }
  const adapted = reach * (1 + ADAPTION * (Number(value < low || value > high) - OUTSIDE));
  forecasts.reach = Math.max(NARROWEST, Math.min(adapted, WIDEST));
}
