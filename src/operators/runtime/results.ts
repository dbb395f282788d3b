// Checks of what a user's function returns.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import { isKey } from '../../state/keys.ts';

export function settled<T>(result: T): T {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {}); // The error below is the one to report.
  throw new ThalwegError(
    'pipeline',
    'the function returned a promise, which nothing waits for.',
    'Read from other systems in mapAsync(), and write to them with sink().',
  );
}

export function iterable(result: unknown): Iterable<unknown> {
  if (typeof result === 'object' && result !== null && Symbol.iterator in settled(result)) {
    return result as Iterable<unknown>;
  }
  const problem = `the function returned ${preview(result)}, but should return its results as a list.`;
  throw new ThalwegError('user-function', problem, 'Return an array, [] for no result, or make it a generator.');
}

/** The key that a function returned, as a copy that it can't change later. */
export function validKey(key: unknown): Key {
  if (typeof key === 'string') return key;
  if (isKey(settled(key))) return Array.isArray(key) ? key.slice() : (key as Key);
  throw new ThalwegError(
    'user-function',
    `the key is ${preview(key)}, but should be text, a number, a boolean or an array of these.`,
    'Check the name of the field, filter such records out first, or give them a key with ?? "unknown".',
  );
}
