// Where windows start and end.
import { END_OF_TIME, type Span, START_OF_TIME } from '../../base/values.ts';
import type { WindowSpec } from '../../dsl/windows.ts';
import { zonedWindows } from './zoned-windows.ts';

export interface Grid {
  /**
   * The window that holds a time. Of hopping windows it is the pane, which stands for all that hold the time: it has
   * the start of the last and the end of the first.
   */
  windowAt(time: number): Span;
  /** The last end at or before a time, and the first after it. */
  lastEnd(time: number): number;
  nextEnd(time: number): number;
  /** What takes the place of a closed window or pane for a record that acts at `time`, if anything does. */
  reopen(window: Span, time: number): Span | undefined;
}

const floorTo = (time: number, step: number): number => Math.floor(time / step) * step + 0;

/** Infinities pass through. */
function withEnds(windowAt: Grid['windowAt'], lastEnd: Grid['lastEnd']): Grid {
  return {
    windowAt,
    reopen: (_, time) => windowAt(time),
    lastEnd: (time) => (Number.isFinite(time) ? lastEnd(time) : time),
    nextEnd: (time) => (Number.isFinite(time) ? windowAt(time).end : time),
  };
}

function tumblingGrid(find: Grid['windowAt']): Grid {
  // Records near an edge fall on either side of it in turn.
  let [latest, other]: Span[] = [find(0), find(0)];
  const windowAt = (time: number) => {
    if (time >= latest.start && time < latest.end) return latest;
    [latest, other] = [time >= other.start && time < other.end ? other : find(time), latest];
    return latest;
  };
  return withEnds(windowAt, (time) => windowAt(time).start);
}

function hoppingGrid(size: number, advance: number): Grid {
  let pane: Span = { start: 0, end: 0 };
  const lastEnd = (time: number) => floorTo(time - size, advance) + size;
  const grid = withEnds((time) => {
    const [start, end] = [floorTo(time, advance), lastEnd(time) + advance];
    if (start !== pane.start || end !== pane.end) pane = { start, end };
    return pane;
  }, lastEnd);
  // A record's copies in closed windows move on by whole rounds, into the windows that have opened since.
  const round = Math.ceil(size / advance) * advance;
  const reopen = ({ start, end }: Span, time: number) => {
    if (end - start < size) return grid.windowAt(time);
    const shift = (Math.floor((time - end) / round) + 1) * round;
    return start + shift <= time ? { start: start + shift, end: end + shift } : undefined;
  };
  return { ...grid, reopen };
}

const ALL: Span = { start: START_OF_TIME, end: END_OF_TIME };

export function gridOf(spec: WindowSpec): Grid {
  switch (spec.kind) {
    case 'tumbling': {
      const { size, offset, timeZone } = spec;
      if (timeZone) return tumblingGrid(zonedWindows(spec, timeZone));
      return tumblingGrid((time) => {
        const start = floorTo(time - offset, size) + offset;
        return { start, end: start + size };
      });
    }
    case 'hopping':
      return hoppingGrid(spec.size, spec.advance);
    // A session may end at any time.
    case 'session':
      return hoppingGrid(1, 1);
    case 'all':
      return {
        windowAt: () => ALL,
        reopen: () => undefined,
        lastEnd: (time) => (time === Infinity ? time : -Infinity),
        nextEnd: (time) => (time === Infinity ? time : END_OF_TIME),
      };
  }
}
