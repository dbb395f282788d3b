// Turns the scores of a detector that learns as it goes into verdicts, when no fixed threshold is given.
import { z } from 'zod';
import { contaminationParam } from './options.ts';
import { quantile } from './sampling.ts';

export const alarmParams = {
  contamination: contaminationParam(0.01),
  threshold: z.number().optional().describe('A score above it is an anomaly; by default it follows from contamination'),
};

export interface Alarm {
  /** The latest scores, as a ring. */
  recent: number[];
  heard: number;
  level: number;
}

const FEWEST_SCORES = 1000;
const MOST_SCORES = 20_000;
/** How many times the level is set anew while the ring goes round once. */
const REFRESHES = 4;

export const createAlarm = (): Alarm => ({ recent: [], heard: 0, level: Infinity });

/**
 * Whether the score is above `threshold`, or else above the quantile of earlier scores that `contamination` names.
 * It remembers enough of those for about ten to lie above that quantile.
 */
export function rings(alarm: Alarm, score: number, settings: { contamination: number; threshold?: number }): boolean {
  const { contamination, threshold } = settings;
  if (threshold !== undefined) return score > threshold;
  const anomaly = score > alarm.level;
  const capacity = Math.min(Math.max(Math.ceil(10 / contamination), FEWEST_SCORES), MOST_SCORES);
  alarm.recent[alarm.heard++ % capacity] = score;
  const period = Math.floor((alarm.heard < capacity ? FEWEST_SCORES : capacity) / REFRESHES);
  if (alarm.heard % period === 0) alarm.level = quantile(new Float64Array(alarm.recent), 1 - contamination);
  return anomaly;
}
