import { ThalwegError } from './errors.ts';
import { END_OF_TIME } from './values.ts';

const DAY = 86_400_000;

interface Zone {
  readonly format: Intl.DateTimeFormat;
  /** Asking Intl is slow, so the offset of the last day without a clock change nearby is kept. */
  steady?: { day: number; offset: number };
}

const zones = new Map<string, Zone>();

/** The milliseconds east of UTC that `+02:00`, `-0530` or `+2` stands for. */
export function parseOffset(text: string): number | undefined {
  const match = /^([+-])(\d{1,2})(?::?(\d\d))?(?::(\d\d))?$/.exec(text);
  if (!match) return undefined;
  const [hours, minutes, seconds] = match.slice(2).map((part) => Number(part ?? 0));
  if (hours > 18 || minutes > 59) return undefined;
  return (match[1] === '-' ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

function zoneNamed(timeZone: string): Zone {
  let zone = zones.get(timeZone);
  if (zone) return zone;
  try {
    zone = { format: new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }) };
  } catch (cause) {
    const remedy = 'Give --time-zone a name such as Europe/Lisbon, or an offset such as +02:00.';
    throw new ThalwegError('usage', `There is no time zone "${timeZone}".`, remedy, { cause });
  }
  zones.set(timeZone, zone);
  return zone;
}

export function checkTimeZone(timeZone: string): void {
  if (parseOffset(timeZone) === undefined) zoneNamed(timeZone);
}

/** How many milliseconds a zone's clocks are ahead of UTC at an instant. */
export function offsetAt(timeZone: string, time: number): number {
  const text = zoneNamed(timeZone).format.format(Math.max(-END_OF_TIME, Math.min(time, END_OF_TIME)));
  return parseOffset(text.split('GMT')[1].replace('−', '-')) ?? 0;
}

/**
 * The instant at which a zone's clocks show `wall`. Of an hour that repeats it is the first, and a skipped hour is read
 * with the offset from before the change.
 */
export function instantOf(wall: number, timeZone: string): number {
  const fixed = timeZone[0] === '+' || timeZone[0] === '-' ? parseOffset(timeZone) : undefined;
  if (fixed !== undefined) return wall - fixed;
  const zone = zoneNamed(timeZone);
  const day = Math.floor(wall / DAY);
  if (zone.steady?.day === day) return wall - zone.steady.offset;
  const [before, after] = [offsetAt(timeZone, (day - 1) * DAY), offsetAt(timeZone, (day + 2) * DAY)];
  if (before === after) zone.steady = { day, offset: before };
  const onlyAfterFits = offsetAt(timeZone, wall - before) !== before && offsetAt(timeZone, wall - after) === after;
  return wall - (onlyAfterFits ? after : before);
}
