// The stretch of history that a replay is asked for, as people write it.
import { type Duration, parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { parseTime } from '../../formats/time/time.ts';
import { Undecodable } from '../../formats/undecodable.ts';

export interface Stretch {
  /**
   * A time, a duration before now as `-7d`, or offsets: `offset:1000` in every partition, or `0:1000,1:1200`.
   * @example { from: '2024-03-01T12:00Z' }
   */
  from?: string | number | Date;
  /** Likewise. It is not part of the range. @example { to: '-1h' } */
  to?: string | number | Date;
  /** How much earlier to start, so that state is built. It gives no output. @example { warmup: '1d' } */
  warmup?: Duration;
  /** Follows the records' own times, this many times faster. @example { speed: 60 } */
  speed?: number;
}

export type Edge = { readonly time: number } | { readonly offsets: number | ReadonlyMap<number, number> };

const FORMS =
  'Give a time such as 2024-03-01T12:00Z, one before now such as -7d, or offsets: offset:1000 or 0:1000,1:1200.';

export function parseEdge(
  flag: string,
  given: NonNullable<Stretch['from']>,
  settings: FileSettings,
  now: number,
): Edge {
  const text = typeof given === 'string' ? given.trim() : '';
  const ago = /^-.*[a-z]$/.test(text) ? parseDuration(text.slice(1)) : undefined;
  if (text === 'now' || ago !== undefined) return { time: now - (ago ?? 0) };
  if (/^offset:\d+$/.test(text)) return { offsets: Number(text.slice('offset:'.length)) };
  if (/^\d+:\d+(,\d+:\d+)*$/.test(text)) {
    return { offsets: new Map(text.split(',').map((pair) => pair.split(':').map(Number) as [number, number])) };
  }
  const time = parseTime(given, settings);
  if (!(time instanceof Undecodable)) return { time };
  const ambiguous = time.reason.includes('--') ? ` ${time.reason}.` : '';
  throw new ThalwegError('usage', `${flag} is ${preview(given)}, which names no place in history.${ambiguous}`, FORMS);
}
