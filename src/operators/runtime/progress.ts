// How far a stream has come. It is the watermark, made exact enough to release a record at the watermark's own time.
import type { Packing } from '../../state/keyspace.ts';
import { comparePoints, DERIVED, type Point } from './row.ts';

/** A promise about the rows that are still to come: unless it is late, none stands before this point. */
export interface Progress extends Point {
  /** And none is in a window that ends at or before this time. */
  readonly closed: number;
  /** All that feeds the stream is silent, so it may be left out of the reckoning. */
  readonly idle: boolean;
}

/** Before every row of a time; after its input records; after all of its rows. */
export const firstAt = (time: number): Point => ({ time, input: '', partition: 0, offset: 0 });
export const derivedAt = (time: number): Point => ({ time, input: DERIVED, partition: 0, offset: 0 });
export const lastAt = (time: number): Point => ({ time, input: DERIVED + DERIVED, partition: 0, offset: 0 });

export function progressAt({ time, input, partition, offset }: Point, closed: number, idle: boolean): Progress {
  return time === Infinity ? ENDED : { time, input, partition, offset, closed, idle };
}

export const UNSTARTED: Progress = { ...firstAt(-Infinity), closed: -Infinity, idle: false };
export const ENDED: Progress = { ...firstAt(Infinity), closed: Infinity, idle: false };

export const hasEnded = (point: Point): boolean => point.time === Infinity;
export const earlier = (a: Point, b: Point): Point => (comparePoints(b, a) < 0 ? b : a);
export const later = (a: Point, b: Point): Point => (comparePoints(b, a) > 0 ? b : a);
export const samePoint = (a: Point, b: Point): boolean => comparePoints(a, b) === 0;
export const sameProgress = (a: Progress, b: Progress): boolean =>
  a === b || (samePoint(a, b) && a.closed === b.closed && a.idle === b.idle);

/** The least of all, idle or not. It is idle if all are that have not ended. */
export function leastOf(all: readonly Progress[]): Progress {
  let least = ENDED;
  let closed = Infinity;
  let idle = true;
  for (const each of all) {
    if (hasEnded(each)) continue;
    if (comparePoints(each, least) < 0) least = each;
    closed = Math.min(closed, each.closed);
    idle &&= each.idle;
  }
  return least.closed === closed && least.idle === idle ? least : progressAt(least, closed, idle);
}

/** The least of those that are active. Where all are idle, the greatest. */
export function leastActiveOf(all: readonly Progress[]): Progress {
  const open = all.filter((each) => !hasEnded(each));
  if (open.length === 0 || open.some(({ idle }) => !idle)) return leastOf(open.filter(({ idle }) => !idle));
  return open.reduce((a, b) => progressAt(later(a, b), Math.max(a.closed, b.closed), true));
}

/**
 * The progress of a step with several ports. Ports of one group have the same inputs behind them: when one wakes the
 * others will too, so none is left out.
 */
export function acrossPorts(ports: readonly Progress[], groups: readonly number[]): Progress {
  if (ports.length === 1) return ports[0];
  const grouped = [...new Set(groups)].map((group) => leastOf(ports.filter((_, port) => groups[port] === group)));
  const found = leastActiveOf(grouped);
  if (!found.idle) return found;
  // Results of windows promise time that their input has not reached, which must not carry the other ports along.
  const least = leastOf(grouped);
  return progressAt(later(least, earlier(found, lastAt(found.closed))), found.closed, true);
}

const finite = (time: number): number => Math.max(-Number.MAX_VALUE, Math.min(time, Number.MAX_VALUE));
const unbounded = (time: number): number => (Math.abs(time) === Number.MAX_VALUE ? time * Infinity : time);

/** A stored format. */
export const PROGRESS: Packing<Progress> = {
  pack: (each) => [finite(each.time), each.input, each.partition, each.offset, finite(each.closed), each.idle],
  unpack(data) {
    const [time, input, partition, offset, closed, idle] = data as [number, string, number, number, number, boolean];
    return progressAt({ time: unbounded(time), input, partition, offset }, unbounded(closed), idle);
  },
};
