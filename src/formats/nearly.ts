import { isDeepStrictEqual } from 'node:util';
import { parseJson, toJson } from './json-text.ts';

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

function areClose(a: unknown, b: unknown): boolean {
  if (typeof a === 'number' && typeof b === 'number' && !(Number.isInteger(a) && Number.isInteger(b)))
    return Math.abs(a - b) <= 1e-9 * Math.max(Math.abs(a), Math.abs(b));
  if (!isObject(a) || !isObject(b) || Array.isArray(a) !== Array.isArray(b)) return a === b;
  const names = Object.keys(a).sort();
  return isDeepStrictEqual(names, Object.keys(b).sort()) && names.every((name) => areClose(a[name], b[name]));
}

/** Whether two values are the same as JSON, but for what adding fractions in another order changes. */
export const isNearly = (a: unknown, b: unknown): boolean => areClose(parseJson(toJson(a)), parseJson(toJson(b)));
