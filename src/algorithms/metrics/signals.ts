// The signals of one metric: each measures one way in which the latest values can be new. Higher is newer.
import { createSeasons, learnSeasons, type Seasons } from './seasons.ts';
import {
  type Coarse,
  createCoarse,
  createStretches,
  type Distances,
  extendCoarse,
  extendStretches,
  LONG,
  type Stretches,
} from './stretches.ts';

/** Why a metric is anomalous. */
export type MetricReason = 'a spike' | 'a new level' | 'a new shape' | 'a missed season' | 'a broken relation';

interface Signal {
  name: string;
  /** It is part of the score. */
  ranks?: true;
  /** It is part of the surprise, and suggests this reason. */
  alerts?: MetricReason;
  /** It is a ratio, and not in the metric's unit. */
  unitless?: true;
  /** It is the value itself, whose peaks may well lie close to its mean, as those of a wave do. */
  bounded?: true;
}

export const SIGNALS: readonly Signal[] = [
  { name: 'level', ranks: true },
  { name: 'shape', ranks: true },
  { name: 'steps', ranks: true, alerts: 'a new shape' },
  { name: 'rhythm', ranks: true },
  { name: 'coarse', alerts: 'a new shape' },
  { name: 'calm', alerts: 'a new shape', unitless: true },
  { name: 'high', alerts: 'a new level', bounded: true },
  { name: 'low', alerts: 'a new level', bounded: true },
  { name: 'departure', ranks: true, alerts: 'a new shape' },
  { name: 'drift', ranks: true, alerts: 'a new level' },
  { name: 'relative drift', alerts: 'a new level', unitless: true },
  { name: 'relation', ranks: true, alerts: 'a broken relation', unitless: true },
];

/** An interval of this many times the usual one is a gap. */
const GAP = 10;
/** The weights of the newest value in a mean over about 8, and over about 1,000. */
const [QUICK, SLOW] = [0.2, 0.002];

export interface Series {
  count: number;
  last: number;
  /** The latest time, and the usual interval between times. */
  time: number;
  interval: number;
  stretches: Stretches;
  coarse: Coarse;
  seasons: Seasons;
  /** The mean, over about 64 values, of how far they were above what is usual for their time. */
  drift: number;
  /** The mean size of a step from value to value, over about 8, 64 and 1,000 of them. */
  roughness: [number, number, number];
}

export const createSeries = (first: number, time: number | undefined): Series => ({
  count: 0,
  last: first,
  time: time ?? 0,
  interval: 0,
  stretches: createStretches(first),
  coarse: createCoarse(),
  seasons: createSeasons(first, time !== undefined),
  drift: 0,
  roughness: [0, 0, 0],
});

/** Whether a gap lies before this time. It learns the interval too. */
export function passTime(series: Series, time: number): boolean {
  const [interval, usual] = [time - series.time, series.interval];
  if (interval <= 0) return false;
  series.time = time;
  series.interval += usual === 0 ? interval : (Math.min(interval, 4 * usual) - usual) * 0.05;
  return usual > 0 && interval > GAP * usual;
}

const distances: Distances = { level: 0, shape: 0, steps: 0, rhythm: 0 };

/** Takes in the next value, and writes its signals in the order of `SIGNALS`. `relation` comes from the other metrics. */
export function measure(series: Series, value: number, afterGap: boolean, relation: number, out: Float64Array): void {
  const { seasons, roughness } = series;
  const start = 1 / ++series.count;
  extendStretches(series.stretches, value, afterGap, distances);
  learnSeasons(seasons, value);
  const departure = value - seasons.usual - series.drift;
  series.drift += departure * Math.max(LONG, start);

  const step = afterGap ? roughness[0] : Math.abs(value - series.last);
  roughness[0] += (step - roughness[0]) * Math.max(QUICK, start);
  roughness[1] += (step - roughness[1]) * Math.max(LONG, start);
  roughness[2] += (step - roughness[2]) * Math.max(SLOW, start);
  const least = 0.02 * roughness[2] + 1e-100;
  series.last = value;

  out[0] = distances.level;
  out[1] = distances.shape;
  out[2] = distances.steps;
  out[3] = distances.rhythm;
  out[4] = extendCoarse(series.coarse, value, afterGap);
  out[5] = Math.log((roughness[1] + least) / (roughness[0] + least));
  out[6] = value;
  out[7] = -value;
  out[8] = Math.abs(departure);
  out[9] = Math.abs(series.drift);
  // Once a season is known, a drift is large that would have been small before.
  out[10] = Math.min(Math.abs(series.drift) / (seasons.usualError + 0.02 * seasons.error + 1e-100), 1000);
  out[11] = relation;
}
