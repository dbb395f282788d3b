import { offsetAt } from '../../base/time-zone.ts';
import type { Span } from '../../base/values.ts';

const DAY = 86_400_000;

/** The least whole number above `low`, and at most `high`, for which `holds` is true. It must be true of `high`. */
function firstWhere(low: number, high: number, holds: (value: number) => boolean): number {
  let [below, above] = [low, high];
  while (above - below > 1) {
    const middle = below + Math.floor((above - below) / 2);
    if (holds(middle)) above = middle;
    else below = middle;
  }
  return above;
}

/** Numbers the windows of a wall clock: where one starts, and which holds a time. */
interface Numbering {
  startOf(index: number): number;
  indexAt(wall: number): number;
}

/** The calendar repeats every 400 years. Reckoning within one such cycle works at the ends of a Date's range too. */
const CYCLE = { months: 4800, length: 146_097 * DAY };

const byMonths = (months: number): Numbering => ({
  startOf(index) {
    const cycles = Math.floor((index * months) / CYCLE.months);
    return cycles * CYCLE.length + Date.UTC(1970, index * months - cycles * CYCLE.months);
  },
  indexAt(wall) {
    const cycles = Math.floor(wall / CYCLE.length);
    const date = new Date(wall - cycles * CYCLE.length);
    return Math.floor((cycles * CYCLE.months + (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth()) / months);
  },
});

const bySize = (size: number, offset: number): Numbering => ({
  startOf: (index) => index * size + offset,
  indexAt: (wall) => Math.floor((wall - offset) / size),
});

/**
 * Finds tumbling windows on a zone's wall clock. An edge is the first instant at which the clock shows its time or
 * a later one, so a day has 23 or 25 hours when the clocks change.
 */
export function zonedWindows(
  { size, offset, months }: { size: number; offset: number; months?: number },
  timeZone: string,
): (time: number) => Span {
  const { startOf, indexAt } = months ? byMonths(months) : bySize(size, offset);
  const aheadAt = (time: number) => offsetAt(timeZone, time);
  const edge = (index: number): number => {
    const wall = startOf(index);
    const [first, second] = [wall - aheadAt(wall - DAY), wall - aheadAt(wall + DAY)].sort((a, b) => a - b);
    const shows = (time: number) => time + aheadAt(time) >= wall;
    return shows(first) ? first : firstWhere(first, second, shows);
  };

  return (time) => {
    const index = indexAt(time + aheadAt(time));
    const after = (each: number) => edge(each) > time;
    // In the hour that a clock shows twice, the second pass belongs to the last window of the first.
    const next = after(index + 1) ? index + 1 : firstWhere(index + 1, index + 2 + Math.ceil(DAY / size), after);
    return { start: edge(next - 1), end: edge(next) };
  };
}
