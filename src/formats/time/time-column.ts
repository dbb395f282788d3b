// Reads the event times of one partition, and refuses those that have two readings. It keeps no state: all it knows of
// earlier records is their greatest time, which a checkpoint holds, so a resumed run decides as the first would have.
import { preview } from '../../base/errors.ts';
import { instantOf, offsetAt } from '../../base/time-zone.ts';
import { END_OF_TIME } from '../../base/values.ts';
import type { FileSettings } from '../settings.ts';
import { Undecodable } from '../undecodable.ts';
import { isNumeric, parseTime } from './time.ts';
import { spellingOf } from './time-format.ts';

/** `greatest` is -Infinity until a record has been accepted. */
export type TimeColumn = (value: unknown, greatest: number) => number | Undecodable;

const HOUR = 3_600_000;
const DIGITS_OF_A_DATE =
  /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-3])(?:[0-5]\d){0,2})?$/;
const YEAR_LAST_DIGITS = /^(?:0?[1-9]|[12]\d|3[01])(?:0[1-9]|[12]\d|3[01])(?:19|20)\d\d$/;
const NAMES_A_DATE = /(?<!up|vali|candi)date|day|month|period|datum|^dt$|_on$/i;

/** What else the first number of a column may be, and the format that would say so. */
function doubtOfFirst(value: number, name: string | undefined): [meaning: string, formats: string] | undefined {
  const digits = String(value);
  if (DIGITS_OF_A_DATE.test(digits)) return ['a date', 'yyyyMMddHHmmss'.slice(0, digits.length)];
  if (YEAR_LAST_DIGITS.test(digits)) return ['a date', 'ddMMyyyy or MMddyyyy'];
  const ofDates = NAMES_A_DATE.test(name ?? '');
  if (ofDates && /^\d{6}$/.test(digits)) return ['a date', 'yyyyMM or yyMMdd'];
  if ((ofDates || /year/i.test(name ?? '')) && /^(?:19|20)\d\d$/.test(digits)) return ['a year', 'yyyy'];
  if (value >= 2100 && value < 100_000 && (ofDates || /^[34]\d{4}\.\d/.test(digits))) {
    return ["a count of days since 1970, or one of a spreadsheet's counts of days", 'days or spreadsheet'];
  }
  if (ofDates && /^(?:19|20)\d\d(?:\.\d\d?|[0-3]\d\d)$/.test(digits)) return ['a date', 'PATTERN'];
  if (value >= 3e8 && value < (name === undefined ? 1e10 : 1e9)) return ['epoch seconds', 's'];
  if (value <= -3e8 && value > -1e10 && value % 86_400_000 !== 0) return ['epoch seconds', 's'];
  if (value >= 3e14 && value < 1e15) return ['epoch microseconds', 'us'];
  if (name === undefined && value >= 1e15) return ['epoch microseconds or nanoseconds', 'us or ns'];
  return undefined;
}

/** A field of dates. It has no declared format, so a number that looks like a date in another unit is refused. */
export function parseDate(value: unknown, settings: FileSettings): Date | Undecodable {
  const count = typeof value === 'string' && isNumeric(value) ? Number(value) : value;
  // Between these bounds, epoch seconds and milliseconds may have a date's digits by chance.
  const doubt = typeof count === 'number' && count > 0 && (count < 1e9 || count >= 1e13) && doubtOfFirst(count, 'date');
  if (doubt) return new Undecodable(`${count} looks like ${doubt[0]}: declare it as z.number(), and convert it`);
  const time = parseTime(value, settings);
  return typeof time === 'number' ? new Date(time) : time;
}

/** The size of a number tells its unit, so a column that crosses 1e9 would change its unit on the way. */
function crossesUnits(value: number, greatest: number): boolean {
  return value >= 1e9 ? value < 1e10 && greatest >= 1e8 && greatest < 1e9 : value >= 1e8 && greatest >= 1e12;
}

/** For a local time in the hour that repeats when the clocks go back, the later of its two instants. */
function secondInstant(text: string, first: number, { timeZone, dateOrder }: FileSettings): number | undefined {
  const wall = parseTime(text, { dateOrder }) as number;
  const shift = instantOf(wall + 3 * HOUR, timeZone as string) - 3 * HOUR - first;
  if (shift <= 0 || instantOf(wall + shift, timeZone as string) - first !== 2 * shift) return undefined;
  const namesItsZone = parseTime(text, { dateOrder, timeZone: '+01:00' }) === wall;
  return namesItsZone ? undefined : first + shift;
}

/** Whether a local time has moved on by one hour from the very start of the hour that repeats, as hourly records do. */
function leapsRepeatedHour(text: string, time: number, greatest: number, { timeZone, dateOrder }: FileSettings) {
  if (time - greatest !== 2 * HOUR) return false;
  const [before, after] = [HOUR - 1, HOUR].map((step) => offsetAt(timeZone as string, greatest + step));
  return (
    before - after === HOUR && parseTime(text, { dateOrder }) !== parseTime(text, { dateOrder, timeZone: '+01:00' })
  );
}

/** `name` is undefined for what a function returns, whose numbers are milliseconds whatever their size. */
export function timeColumn(name: string | undefined, settings: FileSettings, grace = 0): TimeColumn {
  const { timeFormat, timeZone, repeatedHour } = settings;
  const spell = timeFormat === undefined ? undefined : spellingOf(timeFormat);

  const fromNumber = (given: unknown, greatest: number) => {
    const value = Number(given);
    const crosses = name !== undefined && crossesUnits(value, greatest);
    const doubt = greatest === -Infinity ? doubtOfFirst(value, name) : crosses && ['epoch seconds', 's'];
    if (!doubt) return name === undefined && typeof given === 'number' ? Math.floor(given) : parseTime(given, settings);
    return new Undecodable(
      `${value} looks like ${doubt[0]}: declare it with --time-format ${doubt[1]}, or ms if it counts milliseconds`,
    );
  };

  const fromText = (text: string, greatest: number) => {
    const time = parseTime(text, settings);
    if (!timeZone || repeatedHour === 'first' || typeof time !== 'number') return time;
    if (repeatedHour === 'in-order' && leapsRepeatedHour(text, time, greatest, settings)) {
      return new Undecodable(
        `the hour before ${preview(text)} comes twice in ${timeZone}, and hourly times never step back to show it: ` +
          'pass --repeated-hour unique if no two records have one time, or --repeated-hour first',
      );
    }
    const second = time > greatest ? undefined : secondInstant(text, time, settings);
    if (second === undefined) return time;
    if (repeatedHour === 'unique') return second;
    if (repeatedHour === 'in-order') return time < greatest - grace ? second : time;
    return new Undecodable(
      `${preview(text)} comes twice in ${timeZone}, where the clocks go back then: pass --repeated-hour in-order ` +
        'if the records are in order of time, unique if no two have one time either, or first',
    );
  };

  return (given, greatest) => {
    const value = spell ? spell(given) : given;
    if (typeof value === 'number') {
      if (!spell)
        return value >= 1e10 && value < 1e15 && greatest > -Infinity ? Math.floor(value) : fromNumber(value, greatest);
      return Math.abs(value) <= END_OF_TIME ? Math.floor(value) + 0 : parseTime(Number.NaN, settings);
    }
    if (typeof value === 'string') return isNumeric(value) ? fromNumber(value, greatest) : fromText(value, greatest);
    return value instanceof Undecodable ? value : parseTime(value, settings);
  };
}
