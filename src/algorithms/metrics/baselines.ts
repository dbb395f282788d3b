// Holds each signal against its own past, which is what spares a series any setting. There are two ways:
// - by its mean and deviation, which ranks records well;
// - by its highest earlier peaks, which alerts well: a metric that spikes every hour has high peaks.
import { SIGNALS } from './signals.ts';

const COUNT = SIGNALS.length;
/** Signals are learnt this many records late, so that an anomaly that builds up does not raise its own bar. */
const DELAY = 8;
/** The first signals have too little to compare with, and are not learnt. */
const SKIPPED = 4;
/** Each of the last `BLOCKS` blocks of `BLOCK` records has a peak. The bar is a mean of the highest `PEAKS`. */
const [BLOCK, BLOCKS, PEAKS] = [64, 64, 8];
/** The mean and the variance learn a signal as at most this many deviations high. */
const CLIP = 4;
/** One signal alone may be this many deviations high, and this many times as high as its bar. */
const [MOST_DEVIATIONS, MOST_RATIO] = [1000, 3];
/** A bar is at least this many deviations above the mean, which keeps plain noise from raising alerts. */
const LOWEST_BAR = 3;
/** After this many records, the score and the ratios have reached half their full weight. */
const [SCORE_DOUBT, RATIO_DOUBT] = [100, 20];

export interface Baselines {
  count: number;
  /** The last `DELAY` records' signals, as a ring. */
  waiting: Float64Array;
  mean: Float64Array;
  variance: Float64Array;
  /** For each signal, a ring of peaks. */
  peaks: Float64Array;
  bar: Float64Array;
}

export const createBaselines = (): Baselines => ({
  count: 0,
  waiting: new Float64Array(DELAY * COUNT),
  mean: new Float64Array(COUNT),
  variance: new Float64Array(COUNT),
  peaks: new Float64Array(COUNT * BLOCKS).fill(-Infinity),
  bar: new Float64Array(COUNT),
});

const learntBy = ({ count }: Baselines): number => count - SKIPPED - DELAY;

/** Whether enough has been learnt for a score. */
export const canScore = (baselines: Baselines): boolean => learntBy(baselines) > 4;

/**
 * Returns the sum of the squared z-scores of the signals that rank. Writes, for each signal that alerts, how far it is
 * above its mean as a multiple of how far its bar is. Differences below `rounding` are taken for none.
 */
export function compare(baselines: Baselines, signals: Float64Array, rounding: number, ratios: Float64Array): number {
  const { mean, variance, bar } = baselines;
  const learnt = learntBy(baselines);
  let sum = 0;
  for (let i = 0; i < COUNT; i++) {
    const above = Math.max(signals[i] - mean[i], 0);
    const { ranks, alerts, unitless, bounded } = SIGNALS[i];
    const floor = unitless ? 1e-9 : rounding;
    const deviation = Math.sqrt(variance[i]);
    if (ranks) sum += Math.min(above / (deviation + floor), MOST_DEVIATIONS) ** 2;
    if (!alerts) continue;
    const height = Math.max(bar[i] - mean[i], bounded ? 0 : LOWEST_BAR * deviation) + floor;
    ratios[i] = Math.min((above / height) * (learnt / (learnt + RATIO_DOUBT)), MOST_RATIO);
  }
  return sum * (learnt / (learnt + SCORE_DOUBT)) ** 2;
}

/** Puts a number among the highest, which are in falling order, if it belongs there. */
export function rank(highest: Float64Array, number: number): void {
  let place = highest.length - 1;
  if (!(number > highest[place])) return;
  for (; place > 0 && number > highest[place - 1]; place--) highest[place] = highest[place - 1];
  highest[place] = number;
}

const top = new Float64Array(PEAKS);

/**
 * It takes a power mean of the peaks' heights, with the exponent 1/8. In a plain mean, one great anomaly would hide all
 * lesser ones for as long as it is remembered. A short past has few peaks, and only the higher half of those count.
 */
function barOf({ peaks, mean }: Baselines, signal: number, block: number): number {
  top.fill(0);
  for (let at = signal * BLOCKS; at < (signal + 1) * BLOCKS; at++) rank(top, peaks[at] - mean[signal]);
  const count = Math.min(Math.floor(block / 2) + 1, PEAKS);
  let sum = 0;
  for (let i = 0; i < count; i++) sum += Math.sqrt(Math.sqrt(Math.sqrt(top[i])));
  return mean[signal] + (sum / count) ** 8;
}

/** Queues a record's signals, and learns those of `DELAY` records ago. */
export function learn(baselines: Baselines, signals: Float64Array): void {
  const { waiting, mean, variance, peaks, bar } = baselines;
  const [from, learnt] = [(baselines.count % DELAY) * COUNT, learntBy(baselines)];
  const block = Math.floor(learnt / BLOCK);
  // Later records weigh more, since distances shrink as the past grows.
  const weight = Math.max(2 / (learnt + 2), 1 / (BLOCK * BLOCKS));
  for (let i = 0; i < COUNT && learnt >= 0; i++) {
    const signal = waiting[from + i];
    const most = learnt > 30 && variance[i] > 0 ? CLIP * Math.sqrt(variance[i]) : Infinity;
    const difference = Math.min(signal - mean[i], most);
    mean[i] += weight * difference;
    variance[i] = (1 - weight) * (variance[i] + weight * difference * difference);
    if (!SIGNALS[i].alerts) continue;
    const place = i * BLOCKS + (block % BLOCKS);
    if (learnt % BLOCK !== 0 && signal <= peaks[place]) continue;
    peaks[place] = signal;
    bar[i] = barOf(baselines, i, block);
  }
  waiting.set(signals, from);
  baselines.count++;
}
