// Names what is going on from an alert until the metric is ordinary again. A spike and a new level start alike, so the
// name may change: a jump is a spike until it has lasted, or more have followed.
import type { Reading } from './metric.ts';
import { isOutOfSeason } from './seasons.ts';
import type { MetricReason } from './signals.ts';

/** A jump that has lasted for this many values is a new level. */
const LASTING = 6;
/** This many more jumps make a new shape of a spike. */
const RESTLESS = 4;

export interface Episode {
  /** The metric that raised the alert. */
  metric: string;
  reason: MetricReason;
  /** How many values of it have come since. */
  age: number;
  /** Before the alert, the metric was `base` above what is usual for its time. `jump` is how far it moved from there. */
  base: number;
  jump: number;
  /** Whether every value since the jump has stayed out there. */
  held: boolean;
  /** How many steps of at least half that size have followed. */
  jumps: number;
}

const aboveUsual = ({ metric, value }: Reading): number => value - metric.series.seasons.usual;

const missesSeason = ({ metric, value }: Reading): boolean => isOutOfSeason(metric.series.seasons, value);

export function beginEpisode(reading: Reading): Episode {
  const { metric, value, band, jumped, suggests } = reading;
  const jump = value - band.expected;
  let reason = suggests;
  if (suggests !== 'a broken relation') {
    if (jumped) reason = 'a spike';
    else if (missesSeason(reading)) reason = 'a missed season';
  }
  return {
    metric: metric.name,
    reason,
    age: 0,
    base: aboveUsual(reading) - jump,
    jump,
    held: reason === 'a spike',
    jumps: 0,
  };
}

/** Takes in the next reading of the episode's metric. Returns whether a spike has just turned out to be a new level. */
export function followEpisode(episode: Episode, reading: Reading): boolean {
  episode.age++;
  const share = (aboveUsual(reading) - episode.base) / episode.jump;
  episode.held &&= share > 0.5;
  if (reading.step > Math.abs(episode.jump) / 2) episode.jumps++;
  if (episode.jumps >= RESTLESS && episode.reason === 'a spike' && !episode.held) {
    episode.reason = 'a new shape';
  }
  if (episode.reason === 'a new level' && Math.abs(share - 1) > 1 && missesSeason(reading)) {
    episode.reason = 'a missed season';
  }
  if (episode.reason !== 'a spike' || !episode.held || episode.age < LASTING - 1) return false;
  episode.reason = 'a new level';
  return true;
}
