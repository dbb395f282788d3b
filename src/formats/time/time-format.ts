// A declared unit or pattern of times, as `--time-format` and the `timeFormat` of an input give it.
import { preview, ThalwegError } from '../../base/errors.ts';
import { Undecodable } from '../undecodable.ts';
import { isNumeric } from './time.ts';

/** Gives epoch milliseconds, or a value for `parseTime`. */
export type Spelling = (value: unknown) => unknown;

const DAY = 86_400_000;

/** A count of days has no zone, so it becomes text, which `--time-zone` applies to. */
function dayText(days: number): string | number {
  const date = new Date(Math.round(days * DAY));
  return Number.isNaN(date.getTime()) ? Number.NaN : date.toISOString().slice(0, Number.isInteger(days) ? 10 : -1);
}

/** Digits are divided as they stand, since a count of nanoseconds is too long for a number. */
const fractions = (perMillisecond: number) => (count: string) =>
  /^\d+$/.test(count) ? Number(BigInt(count) / BigInt(perMillisecond)) : Number(count) / perMillisecond;

const UNITS: readonly [names: RegExp, convert: (count: string) => string | number][] = [
  // Rounding to microseconds first keeps 1700000000.123 from becoming …122.
  [/^(s|sec(ond)?s?|unix|%s)$/, (count) => Math.round(Number(count) * 1e6) / 1000],
  [/^(ms|milli(second)?s)$/, Number],
  [/^([uµ]s|micro(second)?s)$/, fractions(1000)],
  [/^(ns|nano(second)?s)$/, fractions(1_000_000)],
  [/^(d|days)$/, (count) => dayText(Number(count))],
  // Spreadsheets count from 30 December 1899, and keep too few digits for milliseconds.
  [/^(spreadsheet|excel)$/, (count) => dayText(Math.round((Number(count) - 25_569) * 86_400) / 86_400)],
];

/** Each part of a pattern: as strftime spells it, as Java and Moment do, and the text that it stands for. */
const PARTS = [
  ['year', /%Y|yyyy|YYYY/, '\\d{4}'],
  ['year', /%y|yy|YY/, '\\d\\d'],
  ['month', /%[bB]|MMMM?|mmmm?/, '[a-z]{3,9}'],
  ['month', /%m|MM?/, '\\d\\d?'],
  ['day', /%[de]|dd?|DD?/, '\\d\\d?'],
  ['hour', /%[HI]|HH?|hh?/, '\\d\\d?'],
  ['minute', /%M|mm?/, '\\d\\d?'],
  ['second', /%S|ss?/, '\\d\\d?'],
  ['fraction', /%f|S+/, '\\d+'],
  ['half', /%p|[aA]/, '[ap]m'],
  ['zone', /%z|[XZ]+/, 'Z|[+-]\\d\\d(?::?\\d\\d)?'],
] as const;
const SCALE = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction'];
const TOKEN = new RegExp(`${PARTS.map(([, token]) => `(${token.source})`).join('|')}|'[^']*'|.`, 'gs');

function patternOf(format: string): RegExp {
  const names: string[] = [];
  const tokens = [...format.matchAll(TOKEN)];
  const parts = tokens.map((groups) => PARTS.find((_, index) => groups[index + 1] !== undefined));
  const hasDigits = (at: number) => parts[at]?.[2].startsWith('\\d');
  const source = tokens.map(([token], at) => {
    const part = parts[at];
    if (!part) return token.replace(/^'(.*)'$/s, '$1').replace(/[^\w\s]/g, '\\$&');
    // People write yyyymmdd: before the hour, mm is the month.
    const name = part[0] === 'minute' && !names.includes('hour') && token[0] === 'm' ? 'month' : part[0];
    names.push(name);
    // Between other digits, only the width tells where a part ends.
    return `(?<${name}>${hasDigits(at - 1) || hasDigits(at + 1) ? part[2].replace('\\d?', '\\d') : part[2]})`;
  });
  // A gap, as in HH:mm:SS, shows that a letter was meant for another part.
  const hasGap = SCALE.some((name, at) => at > 0 && names.includes(name) && !names.includes(SCALE[at - 1]));
  if (names.includes('year') && !hasGap && new Set(names).size === names.length) {
    return new RegExp(`^${source.join('')}$`, 'i');
  }
  throw new ThalwegError(
    'usage',
    `There is no time format ${preview(format)}.`,
    'Give s, ms, us, ns, days or spreadsheet, or a pattern with each part from the year down once, such as "yyyy-MM-dd HH:mm:ss" or %d.%m.%Y.',
  );
}

function patternSpelling(format: string): Spelling {
  const pattern = patternOf(format);
  return (value) => {
    if (value instanceof Date || value === null || value === undefined) return value;
    const parts = pattern.exec(String(value).trim())?.groups;
    if (!parts) return new Undecodable(`${preview(value, 60)} is not of the format ${format}`);
    const { month = '1', day = '1', hour, minute = '0', second = '0', fraction = '0', half = '', zone = '' } = parts;
    const year = parts.year.length > 2 ? parts.year : `${Number(parts.year) < 69 ? 20 : 19}${parts.year}`;
    const date = /\d/.test(month) ? `${year}-${month}-${day}` : `${day} ${month} ${year}`;
    return hour === undefined
      ? `${date}${zone && ` 0:0${zone}`}`
      : `${date} ${hour}:${minute}:${second}.${fraction}${half}${zone}`;
  };
}

const unitOf = (format: string) => UNITS.find(([names]) => names.test(format.toLowerCase().replace(/^epoch[-_]/, '')));

export const isPattern = (format: string | undefined): boolean => format !== undefined && !unitOf(format);

/** Throws if the format is neither a unit nor a pattern. A unit leaves alone what is no number. */
export function spellingOf(format: string): Spelling {
  const convert = unitOf(format)?.[1];
  if (!convert) return patternSpelling(format);
  return (value) => (typeof value !== 'object' && isNumeric(String(value)) ? convert(String(value)) : value);
}
