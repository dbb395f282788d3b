import { preview, ThalwegError } from '../../base/errors.ts';

/** A number to aggregate. As in SQL, a missing one (null, undefined or NaN) is left out. */
export type Measure = number | null | undefined;

export const itself = (value: unknown) => value as Measure;

/** Whether there is a number. Anything that is neither a number within `limit` nor missing is an error. */
export function isPresent(measure: Measure, aggregator: string, limit = Number.MAX_VALUE): measure is number {
  if (typeof measure === 'number' && Math.abs(measure) <= limit) return true;
  if (measure === null || measure === undefined || Number.isNaN(measure)) return false;
  const expected = Number.isFinite(measure) ? `a number within ±${limit}` : 'a finite number';
  const given = typeof measure === 'bigint' ? `the BigInt ${measure}` : preview(measure);
  throw new ThalwegError(
    'input',
    `${aggregator}() needs ${expected}, but got ${given}.`,
    'Convert the value, give the input a schema, or return null to leave the value out.',
  );
}

/** Whether there is a value to count. An object is an error, since it is equal only to itself. */
export function isCountable<T>(item: T | null | undefined, aggregator: string): item is T {
  if (item === null || item === undefined || Number.isNaN(item)) return false;
  if (typeof item !== 'object' && typeof item !== 'function') return true;
  throw new ThalwegError(
    'input',
    `${aggregator}() counts text, numbers and booleans, but got ${preview(item)}.`,
    'Give it a function that picks a field, or that joins several into one text.',
  );
}
