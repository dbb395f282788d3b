import { type Duration, formatDuration, toMillis } from '../base/duration.ts';
import { ThalwegError } from '../base/errors.ts';

declare const windows: unique symbol;

/** A way to cut time: `tumbling`, `hopping`, `session` or `all`. */
export interface Windows {
  readonly [windows]: true;
}

/** What a `Windows` is inside. */
export type WindowSpec =
  | { readonly kind: 'tumbling'; readonly size: number; readonly offset: number; readonly timeZone?: string }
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
  const offset = toMillis(options.offset ?? 0, 'The offset of tumbling()') % millis || 0;
  const { timeZone } = options;
  if (timeZone === undefined) return windowsOf({ kind: 'tumbling', size: millis, offset });
  checkTimeZone(timeZone);
  return windowsOf({ kind: 'tumbling', size: millis, offset, timeZone });
}

/** Windows of `size` that start every `advance`, and so overlap. @example hopping('1h', '5m') */
export function hopping(size: Duration, advance: Duration): Windows {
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
 * Ends `gap` after its last record, or `max` after its first. Lateness is an ordered step's. Final results only.
 * @example session('30m', { max: '8h' })
 */
export function session(gap: Duration, options: { max?: Duration } = {}): Windows {
  const forever = toMillis(options.max ?? 'forever', 'The max of session()') === Infinity;
  const max = forever ? Infinity : length(options.max as Duration, 'The max of session()');
  return windowsOf({ kind: 'session', gap: length(gap, 'The gap of session()'), max });
}

/** One window over a whole input that ends. @example orders.window(all()).count() */
export function all(): Windows {
  return windowsOf({ kind: 'all' });
}

export function describeWindows(spec: WindowSpec): string {
  switch (spec.kind) {
    case 'tumbling': {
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
