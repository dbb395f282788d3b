import { simplified } from './json-text.ts';
import { MAX_NESTING, TOO_DEEP } from './limits.ts';

/** A value as the row of a table. One that has no fields of its own stands in the column `value`. */
export function rowOf(value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return { value };
  const plain = Object.getPrototypeOf(value) === Object.prototype ? value : simplified(value);
  return typeof plain === 'object' && plain !== null && !Array.isArray(plain) ? (plain as never) : { value };
}

/** A value made only of what typed formats can hold: scalars, BigInt, Date, bytes, arrays and plain objects. */
export function storable(given: unknown, room = 2 * MAX_NESTING): unknown {
  if (typeof given !== 'object') return typeof given === 'function' || typeof given === 'symbol' ? null : given;
  if (given === null || given instanceof Uint8Array) return given;
  if (given instanceof Date) return Number.isNaN(given.getTime()) ? null : given;
  if (room === 0) throw new RangeError(`${TOO_DEEP}, or holds itself`);
  const plain = Object.getPrototypeOf(given) === Object.prototype;
  if (plain && Object.values(given).every(isScalar)) return given;
  const value = simplified(given);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return Array.from(value, (item) => storable(item, room - 1));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, storable(item, room - 1)]));
}

const isScalar = (value: unknown) =>
  typeof value === 'number' || typeof value === 'string' || typeof value === 'boolean' || value === null;
