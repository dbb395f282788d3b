// Times as people write them. `Date.parse` is of no use here: it guesses, and it reads in the machine's own zone.
import { preview } from '../../base/errors.ts';
import { instantOf, parseOffset } from '../../base/time-zone.ts';
import { END_OF_TIME } from '../../base/values.ts';
import type { FileSettings } from '../settings.ts';
import { Undecodable } from '../undecodable.ts';

export { checkTimeZone } from '../../base/time-zone.ts';

export type DateOrder = NonNullable<FileSettings['dateOrder']>;

const NUMBER = /^[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const ISO = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{3})?Z?$/;
const LONGER_ISO = /^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{3})?)(?:(?<=\.\d{3})\d+)?(Z|[+-]\d\d:\d\d)?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)(?!\d)/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? +(\d\d?)(?:st|nd|rd|th)?,? +(\d{4})(?!\d)/i;
const CLOCK = /^(?:(?:[T_:]|,? +(?:at )?)(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?)? *([ap]\.?m\.?)?)? *(.*)$/i;
const ZONE = /^(?:Z|UTC?|GMT)?([+-][\d:]+)?(?: ?\([\w ]+\)|\[[\w/+-]+\]| UTC)?$/i;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

export const isNumeric = (text: string): boolean => text[4] !== '-' && NUMBER.test(text);

export const isoTime = (time: number): string => new Date(time).toISOString().replace('.000Z', 'Z');

/** The names of times: ts, peakTime, created_at, windowStart, and the like. */
const TIME_NAME =
  /(^|_)(ts|utc|date|at|start|end|since|until|watermark)$|[tT]ime(stamp)?$|[a-z](Ts|Date|At|Start|End)$/;

/** Whether a field's number is epoch milliseconds, which people should be shown as a time. `timeFields` may have any name. */
export const holdsTime = (field: string, value: number, timeFields: readonly string[]): boolean =>
  value > 1e11 && value < 1e13 && (TIME_NAME.test(field) || timeFields.includes(field));

/** Epoch milliseconds, floored, from a number, a `Date` or text. */
export function parseTime(value: unknown, settings: FileSettings): number | Undecodable {
  if (typeof value === 'number') return value >= 1e10 && value < 1e15 ? Math.floor(value) : fromNumber(value);
  if (typeof value === 'string') return fromText(value.trim(), settings);
  if (typeof value === 'bigint') return fromInteger(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.getTime();
  return notATime(value);
}

/** The only order in which a date such as 29/03/2013 can be read, if there is just one. */
function dateOrderOf(text: string): DateOrder | undefined {
  const match = YEAR_LAST.exec(text.replace(WEEKDAY, ''));
  if (!match) return undefined;
  const [first, second] = [Number(match[1]), Number(match[3])];
  // With a short year and no slashes, 24-03-01 may have the year first.
  if (first > 12 === second > 12 || Math.max(first, second) > 31 || (match[2] !== '/' && match[4].length < 4))
    return undefined;
  return first > 12 ? 'dmy' : 'mdy';
}

/** The order that most of a column's dates show. */
export function dateOrderShownBy(cells: readonly unknown[]): DateOrder | undefined {
  const orders = cells.flatMap((cell) => (typeof cell === 'string' && dateOrderOf(cell)) || []);
  const dayFirst = orders.filter((order) => order === 'dmy').length;
  return 2 * dayFirst === orders.length ? undefined : 2 * dayFirst > orders.length ? 'dmy' : 'mdy';
}

/** The same time with its year first, so that it no longer needs `order`. Undefined if it can't have that order. */
export function withYearFirst(text: string, order: DateOrder): string | undefined {
  const plain = text.replace(WEEKDAY, '');
  if (!YEAR_LAST.test(plain)) return text;
  const { wall, length } = readDate(plain, order) as { wall: number; length: number };
  return Number.isNaN(wall) ? undefined : new Date(wall).toISOString().slice(0, 10) + plain.slice(length);
}

export const looksLikeDate = (text: string): boolean =>
  YEAR_FIRST.test(text) || YEAR_LAST.test(text.replace(WEEKDAY, ''));

function notATime(value: unknown): Undecodable {
  if (value === undefined || value === null || value === '') return new Undecodable('it is missing');
  return new Undecodable(
    `${preview(value, 60)} is not a time such as 2024-03-01T12:00:00Z, or epoch seconds or milliseconds`,
  );
}

/** The size tells the unit, for the years from 2001 to 2128 at least. Everything else is milliseconds. */
function fromNumber(value: number): number | Undecodable {
  // Rounding to microseconds first keeps 1700000000.123 from becoming …122.
  if (value >= 1e9 && value < 1e10) return Math.floor(Math.round(value * 1e6) / 1000);
  if (value >= 1e15 && value < 5e15) return Math.floor(value / 1000);
  if (value >= 1e18 && value < 1e19) return Math.floor(Math.round(value / 1000) / 1000);
  return Math.abs(value) <= END_OF_TIME ? Math.floor(value) + 0 : notATime(value);
}

function fromInteger(value: bigint): number | Undecodable {
  return value >= 10n ** 18n && value < 10n ** 19n ? Number(value / 1_000_000n) : fromNumber(Number(value));
}

const millisecondsOf = (fraction: string | undefined) => (fraction ? Number(fraction.slice(0, 3).padEnd(3, '0')) : 0);

/** Records mostly share their day with the one before. */
const lastDay = { digits: 0, midnight: Number.NaN };

/** The usual spelling, read by position. The general way gives the same, several times slower. */
function fromIso(text: string, settings: FileSettings, zone: string | undefined): number | undefined {
  const digit = (at: number) => text.charCodeAt(at) - 48;
  const pair = (at: number) => digit(at) * 10 + digit(at + 1);
  const year = pair(0) * 100 + pair(2);
  const digits = year * 10_000 + pair(5) * 100 + pair(8);
  if (digits !== lastDay.digits) Object.assign(lastDay, { digits, midnight: midnight(year, pair(5), pair(8)) });
  const clock = sinceMidnight(pair(11), pair(14), pair(17), text.length > 20 ? pair(20) * 10 + digit(22) : 0);
  return inZone(lastDay.midnight + clock, zone, settings);
}

function fromText(text: string, settings: FileSettings): number | Undecodable {
  if (ISO.test(text)) return fromIso(text, settings, text.endsWith('Z') ? 'Z' : undefined) ?? notATime(text);
  if (text.length > 100) return notATime(text);
  const longer = LONGER_ISO.exec(text);
  if (longer) return fromIso(longer[1], settings, longer[2]) ?? notATime(text);
  if (NUMBER.test(text)) return /^\d{19}$/.test(text) ? fromInteger(BigInt(text)) : fromNumber(Number(text));

  const plain = text.replace(/\s/g, ' ').replace(WEEKDAY, '').replace(COMPACT, '$1-$2-$3T$4:$5:$6');
  const date = readDate(plain, settings.dateOrder);
  if (date instanceof Undecodable) return date;
  const clock = date && CLOCK.exec(plain.slice(date.length));
  if (!date || !clock) return notATime(text);
  const [, hours = 0, minutes = 0, seconds = 0, fraction, half, zone] = clock;
  if (half && +hours > 12) return notATime(text);
  const hour = half ? (+hours % 12) + (/p/i.test(half) ? 12 : 0) : +hours;
  const time = inZone(date.wall + sinceMidnight(hour, +minutes, +seconds, millisecondsOf(fraction)), zone, settings);
  if (time !== undefined) return time;
  if (!/^[A-Z]{3,5}$/.test(zone)) return notATime(text);
  return new Undecodable(
    `${preview(text)} names its zone as ${zone}, and such abbreviations stand for several zones: ` +
      'write an offset such as +01:00, or leave it out and pass --time-zone',
  );
}

const year = (digits: string) => (digits.length > 2 ? +digits : +digits + (+digits < 69 ? 2000 : 1900));

/** A match of YEAR_LAST such as 24-03-01, read from its other end. NaN if it can't be. */
const asYearFirst = ([, first, , month, last]: RegExpExecArray) =>
  first.length === 2 && month.length === 2 && last.length === 2 ? midnight(year(first), +month, +last) : Number.NaN;

export const SETTLE_THE_YEAR = '--date-order dmy or mdy, or a pattern such as --time-format yy-MM-dd';

/** Whether dates such as 24/03/01 and 24/03/02 lie closer together with the year first than with the year last. */
export function suggestsYearFirst(cells: readonly string[]): boolean {
  const dates = cells.flatMap((cell) => [YEAR_LAST.exec(cell)].filter((match) => match !== null));
  const span = (times: number[]) => Math.max(...times) - Math.min(...times);
  const years = (part: number) => dates.map((date) => year(date[part]));
  return dates.length > 1 && !dates.map(asYearFirst).some(Number.isNaN) && span(years(1)) < span(years(4));
}

/** The date at the start of the text: its midnight, and how many characters it takes. */
function readDate(text: string, order?: DateOrder): { wall: number; length: number } | Undecodable | undefined {
  const month = (name: string) => MONTHS.findIndex((each) => each.startsWith(name.toLowerCase())) + 1;

  let match = YEAR_FIRST.exec(text);
  if (match) return { wall: midnight(+match[1], +match[2], +match[3]), length: match[0].length };
  match = DAY_THEN_NAME.exec(text);
  if (match) return { wall: midnight(year(match[3]), month(match[2]), +match[1]), length: match[0].length };
  match = NAME_THEN_DAY.exec(text);
  if (match) return { wall: midnight(+match[3], month(match[1]), +match[2]), length: match[0].length };
  match = YEAR_LAST.exec(text);
  if (!match) return undefined;

  const dmy = midnight(year(match[4]), +match[3], +match[1]);
  const mdy = midnight(year(match[4]), +match[1], +match[3]);
  const { length } = match[0];
  if (order) return { wall: order === 'mdy' ? mdy : dmy, length };
  if (match[2] === '-' && !Number.isNaN(asYearFirst(match))) {
    return new Undecodable(`${preview(text)} is ambiguous, since the year may come first: pass ${SETTLE_THE_YEAR}`);
  }
  // Dates with dots have the day first wherever they are in use.
  if (match[2] === '.') {
    if (!Number.isNaN(dmy) || Number.isNaN(mdy)) return { wall: dmy, length };
    return new Undecodable(`${preview(text)} has the month first, unlike most dates with dots: pass --date-order mdy`);
  }
  if (Number.isNaN(dmy) || Number.isNaN(mdy) || dmy === mdy) return { wall: Number.isNaN(dmy) ? mdy : dmy, length };
  return new Undecodable(
    `${preview(text)} is ambiguous, since the day or the month may come first: pass --date-order dmy or --date-order mdy`,
  );
}

/** NaN for a day that does not exist. */
function midnight(year: number, month: number, day: number): number {
  if (year < 100 || month < 1 || month > 12 || day < 1) return Number.NaN;
  const time = Date.UTC(year, month - 1, day);
  return day <= 28 || time < Date.UTC(year, month, 1) ? time : Number.NaN;
}

/** NaN for a time of day that does not exist. 24:00 and a leap second do. */
function sinceMidnight(hours: number, minutes: number, seconds: number, milliseconds: number): number {
  const time = ((hours * 60 + minutes) * 60 + seconds) * 1000 + milliseconds;
  return minutes < 60 && seconds <= 60 && (hours < 24 || time === 86_400_000) ? time : Number.NaN;
}

function inZone(wall: number, zone: string | undefined, { timeZone }: FileSettings): number | undefined {
  if (Number.isNaN(wall)) return undefined;
  if (zone === 'Z') return wall;
  if (!zone) return timeZone ? instantOf(wall, timeZone) : wall;
  const match = ZONE.exec(zone);
  if (!match || /^[ ([]/.test(zone)) return undefined;
  const offset = match[1] ? parseOffset(match[1]) : 0;
  return offset === undefined ? undefined : wall - offset;
}
