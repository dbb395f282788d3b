// Set above real use. Past one, the input is refused at once instead of exhausting memory or the stack.
import { ThalwegError } from '../base/errors.ts';

export const MAX_RECORD_BYTES = 16 * 2 ** 20;
export const MAX_NESTING = 200;
/** The arrays and objects of one JSON record. Each takes about 60 bytes of heap for 2 of text. */
export const MAX_CONTAINERS = 1_000_000;
export const MAX_COLUMNS = 20_000;
/** An Avro block, unpacked. */
export const MAX_BLOCK_BYTES = 256 * 2 ** 20;

export const TOO_DEEP = `it is nested more than ${MAX_NESTING} levels deep`;

export function recordTooLarge(place: string, remedy: string): ThalwegError {
  return new ThalwegError('input', `${place}: the record is larger than the limit of 16 MiB.`, remedy);
}

export function checkColumnCount(count: number, name: string): void {
  if (count <= MAX_COLUMNS) return;
  throw new ThalwegError(
    'input',
    `${name} has ${count} columns, and the limit is ${MAX_COLUMNS}.`,
    'Check that it is a table with one record a row, or keep only the columns that you need.',
  );
}
