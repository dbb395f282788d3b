import type { Key } from '../../base/values.ts';
import { compareKeys } from '../keys.ts';

/** `rank` orders the timers of one time and key, and means what the step wants it to. */
export interface Timer {
  readonly time: number;
  readonly key: Key | undefined;
  readonly rank: number;
}

export const compareTimers = (a: Timer, b: Timer): number =>
  a.time - b.time || compareKeys(a.key, b.key) || a.rank - b.rank;

export const TIMERS = {
  pack: (timers: Timer[]) => timers.flatMap(({ time, key, rank }) => [time, key ?? null, rank]),
  unpack(data: unknown): Timer[] {
    const flat = data as never[];
    const timers: Timer[] = [];
    for (let i = 0; i < flat.length; i += 3)
      timers.push({ time: flat[i], key: flat[i + 1] ?? undefined, rank: flat[i + 2] });
    return timers;
  },
};
