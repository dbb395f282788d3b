import { z } from 'zod';
import { preview, ThalwegError } from './errors.ts';

/** Milliseconds, or text such as '500ms', '15s', '2m', '1h', '7d', 'forever'. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}` | 'forever';

const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const EXAMPLES = 'a duration such as 500ms, 15s, 2m, 1h, 7d or forever';

/** Whole milliseconds, or undefined if the value is no duration. A bare number counts milliseconds. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return value >= 0 ? Math.round(value) : undefined;
  if (value === 'forever') return Infinity;
  const match = typeof value === 'string' && /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|m|h|d)?$/.exec(value.trim());
  return match ? Math.round(Number(match[1]) * UNITS[(match[2] ?? 'ms') as keyof typeof UNITS]) : undefined;
}

/** Like `parseDuration`, but refuses a wrong value. `what` names it in the message. */
export function toMillis(value: Duration, what: string): number {
  const millis = parseDuration(value);
  if (millis === undefined) throw new ThalwegError('pipeline', `${what} is ${preview(value)}.`, `Give ${EXAMPLES}.`);
  return millis;
}

/** The shortest text that `parseDuration` reads back as `millis`. */
export function formatDuration(millis: number): string {
  if (millis === Infinity) return 'forever';
  const [unit, size] = Object.entries(UNITS).find(([, each]) => millis >= each && millis % each === 0) ?? ['ms', 1];
  return `${millis / size}${unit}`;
}

/**
 * A parameter that holds a duration. `flow` gets milliseconds; 'forever' is Infinity.
 * @example const params = { size: duration('1m') }
 */
export function duration(fallback?: Duration): z.ZodType<number, Duration | undefined> {
  const millis = z
    .custom<Duration>((value) => parseDuration(value) !== undefined, `should be ${EXAMPLES}`)
    .transform((value) => parseDuration(value) as number);
  const schema = fallback === undefined ? millis : millis.prefault(fallback);
  return schema.meta({ format: 'duration' }) as z.ZodType<number, Duration | undefined>;
}
