import { type Duration, formatDuration, toMillis } from '../base/duration.ts';
import { preview, ThalwegError } from '../base/errors.ts';
import { ignore, misuse } from './messages.ts';

declare const windows: unique symbol;
declare const sessions: unique symbol;

/** A way to cut time: `tumbling`, `calendar`, `hopping`, `session` or `all`. */
export interface Windows {
  readonly [windows]: true;
}

export interface Sessions extends Windows {
  readonly [sessions]: true;
}

/** What a `Windows` is inside. With `months` a window is that many of the calendar, and `size` is the most that can be. */
export type WindowSpec =
  | {
      readonly kind: 'tumbling';
      readonly size: number;
      readonly offset: number;
      readonly timeZone?: string;
      readonly months?: number;
    }
  | { readonly kind: 'hopping'; readonly size: number; readonly advance: number }
  | { readonly kind: 'session'; readonly gap: number; readonly max: number }
  | { readonly kind: 'all' };

const windowsOf = (spec: WindowSpec): Windows => Object.freeze(spec) as unknown as Windows;

export const windowSpecOf = (value: Windows): WindowSpec => value as unknown as WindowSpec;

function length(value: Duration, what: string): number {
  const millis = toMillis(value, what);
  if (millis > 0 && millis < Infinity) return millis;
  throw new ThalwegError(
    'pipeline',
    `${what} is ${formatDuration(millis)}.`,
    'Give a length of at least 1ms, or use all() for one window over a whole input.',
  );
}

function checkTimeZone(timeZone: string): void {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch (cause) {
    const remedy = 'Use an IANA name such as Europe/Paris or America/New_York.';
    throw new ThalwegError('pipeline', `"${timeZone}" is not a time zone.`, remedy, { cause });
  }
}

/**
 * Windows that follow each other, aligned to the epoch, or with `timeZone` to that zone's wall clock.
 * @example tumbling('1d', { timeZone: 'Europe/Paris', offset: '6h' })
 */
export function tumbling(size: Duration, options: { offset?: Duration; timeZone?: string } = {}): Windows {
  const millis = length(size, 'The size of tumbling()');
  const { offset: shift = 0, timeZone, ...others } = options;
  ignore(others, 'tumbling()');
  const offset = toMillis(shift, 'The offset of tumbling()') % millis || 0;
  if (timeZone === undefined) return windowsOf({ kind: 'tumbling', size: millis, offset });
  checkTimeZone(timeZone);
  return windowsOf({ kind: 'tumbling', size: millis, offset, timeZone });
}

const DAY = 86_400_000;
const MONTHS = { month: 1, quarter: 3, year: 12 };
/** The epoch was a Thursday. */
const WEEKDAYS = ['thursday', 'friday', 'saturday', 'sunday', 'monday', 'tuesday', 'wednesday'] as const;

/**
 * The days, weeks, months, quarters or years of a zone's calendar. By default the zone is UTC, and weeks start on Monday.
 * @example calendar('month', { timeZone: 'America/New_York' })
 */
export function calendar(
  unit: 'day' | 'week' | 'month' | 'quarter' | 'year',
  options: {
    timeZone?: string;
    weekStart?: 'monday' | 'tuesday' | 'wednesday' | 'thursday' | 'friday' | 'saturday' | 'sunday';
  } = {},
): Windows {
  const { timeZone = 'UTC', weekStart = 'monday', ...others } = options;
  ignore(others, 'calendar()');
  checkTimeZone(timeZone);
  if (!WEEKDAYS.includes(weekStart))
    throw misuse(`weekStart is ${preview(weekStart)}.`, "Give a day such as 'sunday'.");
  if (unit === 'day') return tumbling(DAY, { timeZone });
  if (unit === 'week') return tumbling(7 * DAY, { timeZone, offset: WEEKDAYS.indexOf(weekStart) * DAY });
  if (!Object.hasOwn(MONTHS, unit)) {
    throw misuse(`calendar() got ${preview(unit)}.`, "Give 'day', 'week', 'month', 'quarter' or 'year'.");
  }
  return windowsOf({ kind: 'tumbling', size: MONTHS[unit] * 31 * DAY, offset: 0, timeZone, months: MONTHS[unit] });
}

/** Windows of `size` that start every `advance`, and so overlap. @example hopping('1h', '5m') */
export function hopping(size: Duration, advance: Duration): Windows;
export function hopping(size: Duration, advance: Duration, options?: object): Windows {
  ignore(options, 'hopping()');
  const spec = { size: length(size, 'The size of hopping()'), advance: length(advance, 'The advance of hopping()') };
  if (spec.advance > spec.size) {
    throw new ThalwegError(
      'pipeline',
      `Windows of ${formatDuration(spec.size)} every ${formatDuration(spec.advance)} would leave records out.`,
      'Write hopping(size, advance), with an advance no longer than the size.',
    );
  }
  return windowsOf({ kind: 'hopping', ...spec });
}

/**
 * Ends `gap` after its last record, or `max` after its first. Lateness is an ordered step's.
 * @example session('30m', { max: '8h' })
 */
export function session(gap: Duration, options: { max?: Duration } = {}): Sessions {
  ignore({ ...options, max: undefined }, 'session()');
  const forever = toMillis(options.max ?? 'forever', 'The max of session()') === Infinity;
  const max = forever ? Infinity : length(options.max as Duration, 'The max of session()');
  return windowsOf({ kind: 'session', gap: length(gap, 'The gap of session()'), max }) as Sessions;
}

/** One window over a whole input that ends. @example orders.window(all()).count() */
export function all(): Windows {
  return windowsOf({ kind: 'all' });
}

export function describeWindows(spec: WindowSpec): string {
  switch (spec.kind) {
    case 'tumbling': {
      const unit = Object.entries(MONTHS).find(([, months]) => months === spec.months)?.[0];
      if (unit) return `calendar(${unit}, ${spec.timeZone})`;
      const offset = spec.offset ? `, offset ${formatDuration(spec.offset)}` : '';
      return `tumbling(${formatDuration(spec.size)}${offset}${spec.timeZone ? `, ${spec.timeZone}` : ''})`;
    }
    case 'hopping':
      return `hopping(${formatDuration(spec.size)}, ${formatDuration(spec.advance)})`;
    case 'session':
      return `session(${formatDuration(spec.gap)}${spec.max < Infinity ? `, max ${formatDuration(spec.max)}` : ''})`;
    case 'all':
      return 'all()';
  }
}
