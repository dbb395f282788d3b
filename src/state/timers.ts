import type { Key } from '../base/values.ts';
import { compareKeys } from './keys.ts';
import { SortedQueue } from './sorted-queue.ts';
import type { Store } from './store.ts';

/** `rank` orders the timers of one time and key, and means what the step wants it to. */
export interface Timer {
  readonly time: number;
  readonly key: Key | undefined;
  readonly rank: number;
}

const compareTimers = (a: Timer, b: Timer): number => a.time - b.time || compareKeys(a.key, b.key) || a.rank - b.rank;

const packing = {
  pack: (timers: Timer[]) => timers.flatMap(({ time, key, rank }) => [time, key ?? null, rank]),
  unpack(data: unknown): Timer[] {
    const flat = data as never[];
    const timers: Timer[] = [];
    for (let i = 0; i < flat.length; i += 3)
      timers.push({ time: flat[i], key: flat[i + 1] ?? undefined, rank: flat[i + 2] });
    return timers;
  },
};

/** Timers by time, then key. None is ever taken back: a step checks against its state whether one still counts. */
export const timerQueue = (store: Store, step: string, name = 'timers'): SortedQueue<Timer> =>
  new SortedQueue(store, step, name, compareTimers, packing);
