// How far the rows of each port of an ordered step may be taken, given what the ports have promised.
import { acrossPorts, ENDED, earlier, firstAt, hasEnded, lastAt, type Progress, UNSTARTED } from './progress.ts';
import { compareRows, type Point, type Row } from './row.ts';

export interface Release {
  /** For each port: rows before this point may be taken. */
  readonly limits: readonly Point[];
  /** The progress of what the step emits, before its own holds. */
  readonly progress: Progress;
}

export interface Arrivals {
  /** The port whose rows make the step emit. */
  readonly main: number;
  /** `waiting` tells whether a port has rows in its queue. */
  release(ports: readonly Progress[], groups: readonly number[], waiting: (port: number) => boolean): Release;
  /** Whether a row of port 1 goes before a row of port 0. */
  secondFirst(first: Row, second: Row): boolean;
  /** Whether a row that comes after its limit has passed can have changed a result. */
  missed(port: number, limits: readonly Point[]): boolean;
}

/** One port, or two of the same rank, in the total order. */
export const PEERS: Arrivals = {
  main: 0,
  release(ports, groups) {
    const progress = acrossPorts(ports, groups);
    return { limits: ports.map(() => progress), progress };
  },
  secondFirst: (first, second) => compareRows(second, first) < 0,
  missed: () => true,
};

/** A stream, and on port 1 a table, whose rows go first at equal times. An idle table holds nothing back. */
export const AS_OF: Arrivals = {
  main: 0,
  release([stream, table], groups) {
    const known = hasEnded(table) || (table.idle && groups[0] !== groups[1]);
    const limit = known ? stream : earlier(stream, firstAt(table.time));
    const limits = [limit, known ? lastAt(stream.time) : earlier(table, lastAt(stream.time))];
    return { limits, progress: { ...stream, idle: stream.idle && limit === stream } };
  },
  secondFirst: (first, second) => second.time <= first.time,
  missed: (port, limits) => port === 0 || !hasEnded(limits[0]),
};

/** One port is taken whole before the other, whatever their times. */
export function wholeFirst(whole: number): Arrivals {
  const main = 1 - whole;
  return {
    main,
    release(ports, _groups, waiting) {
      const complete = hasEnded(ports[whole]) || ports[whole].idle;
      const progress = complete ? ports[main] : UNSTARTED;
      const limits: Point[] = [progress, progress];
      limits[whole] = complete ? ENDED : ports[whole];
      return { limits, progress: { ...progress, idle: progress.idle && !waiting(whole) } };
    },
    secondFirst: () => whole === 1,
    missed: (port, limits) => port === main || !hasEnded(limits[main]),
  };
}
