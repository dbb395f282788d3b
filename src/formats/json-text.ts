// One JSON text to one value and back, without the quiet losses of JSON.parse and JSON.stringify.
import { randomUUID } from 'node:crypto';
import { messageOf, preview } from '../base/errors.ts';
import { MAX_CONTAINERS, MAX_NESTING, TOO_DEEP } from './limits.ts';
import { Undecodable } from './undecodable.ts';

type Fields = Record<string, unknown>;

/** Whether a parsed value is within the nesting limit, and holds no number that may have lost digits. */
export function isOrdinary(value: unknown, room = MAX_NESTING): boolean {
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return true;
  if (room === 0) return false;
  return Array.isArray(value) ? areOrdinary(value, room - 1) : hasOrdinaryFields(value as Fields, room - 1);
}

function areOrdinary(items: readonly unknown[], room: number): boolean {
  for (let index = 0; index < items.length; index++) if (!isOrdinary(items[index], room)) return false;
  return true;
}

/** It runs for every record that is read, so numbers and texts are judged without a call. */
function hasOrdinaryFields(fields: Fields, room: number): boolean {
  for (const name in fields) {
    const item = fields[name];
    if (typeof item === 'number') {
      if (Math.abs(item) > Number.MAX_SAFE_INTEGER) return false;
    } else if (typeof item === 'object' && !isOrdinary(item, room)) return false;
  }
  return true;
}

/** The index after the string that opens at `start`, or -1 if it never closes. */
export function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === '\\') before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return -1;
}

/** A long integer passes through JSON.parse as a text that starts with this. */
const INTEGER = randomUUID();
const withIntegers = (_: string, value: unknown) =>
  typeof value === 'string' && value.startsWith(INTEGER) ? BigInt(value.slice(INTEGER.length)) : value;

/** A text of this length is measured before it is parsed, since its arrays alone could fill the heap. */
export const LONG_TEXT = 2 ** 20;

/** Marks the integers that a double would change, and spells Python's NaN and Infinity as JSON. */
function mend(text: string): string | Undecodable {
  const token = /["[\]{}]|\bNaN\b|\bInfinity\b|-?\d[\d.eE+-]*/g;
  let [mended, copied, depth, containers] = ['', 0, 0, 0];
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [found] = match;
    let replacement: string | undefined;
    if (found === '"') {
      token.lastIndex = endOfString(text, match.index);
      if (token.lastIndex < 0) break;
    } else if (found === '[' || found === '{') {
      if (++depth > MAX_NESTING) return new Undecodable(TOO_DEEP);
      if (++containers > MAX_CONTAINERS) return new Undecodable('it holds more than a million arrays and objects');
    } else if (found === ']' || found === '}') depth--;
    else if (found === 'NaN') replacement = 'null';
    else if (found === 'Infinity') replacement = '1e999';
    else if (found.length > 15 && /^-?[1-9]\d*$/.test(found) && String(Number(found)) !== found) {
      // Making a BigInt takes quadratic time, and no id has so many digits.
      replacement = `"${found.length < 1000 ? INTEGER : ''}${found}"`;
    }
    if (replacement === undefined) continue;
    mended += text.slice(copied, match.index) + replacement;
    copied = token.lastIndex;
  }
  return mended + text.slice(copied);
}

export function parseJson(text: string): unknown {
  let failure: unknown;
  try {
    const value = text.length > LONG_TEXT ? undefined : JSON.parse(text);
    if (value !== undefined && isOrdinary(value)) return value;
  } catch (error) {
    failure = error;
  }
  const mended = mend(text);
  if (mended instanceof Undecodable) return mended;
  try {
    return JSON.parse(mended, mended.includes(INTEGER) ? withIntegers : undefined);
  } catch (error) {
    const cause = messageOf(failure ?? error).replace(/, (\.\.\.)?".*$| in JSON(?= at)/s, '');
    return new Undecodable(`it is not JSON (${cause[0].toLowerCase()}${cause.slice(1)}): ${preview(text, 80)}`);
  }
}

/** Whether JSON.stringify writes all of the value. */
function isPlain(value: unknown, room: number): boolean {
  if (typeof value !== 'object') return typeof value !== 'bigint';
  if (value === null) return true;
  if (room === 0) throw new RangeError(`${TOO_DEEP}, or holds itself`);
  if (Array.isArray(value)) return value.every((item) => isPlain(item, room - 1));
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const field in value) if (!isPlain((value as Fields)[field], room - 1)) return false;
  return true;
}

/** The items of a Set or a typed array, the fields of a Map, or what `toJSON` gives. Other values stay as they are. */
export function simplified(value: object): unknown {
  if (value instanceof Set || ArrayBuffer.isView(value)) return Array.from(value as Iterable<unknown>);
  if (value instanceof Map) {
    return [...value.keys()].every((key) => typeof key === 'string') ? Object.fromEntries(value) : [...value];
  }
  if (value instanceof Error) return { ...value, name: value.name, message: value.message };
  if (value instanceof RegExp) return String(value);
  return 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
}

function write(given: unknown, room: number): string | undefined {
  const value = typeof given === 'object' && given !== null ? simplified(given) : given;
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (room === 0) throw new RangeError(`${TOO_DEEP}, or holds itself`);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => write(item, room - 1) ?? 'null').join(',')}]`;
  const fields = Object.entries(value).flatMap(([field, item]) => {
    const text = write(item, room - 1);
    return text === undefined ? [] : `${JSON.stringify(field)}:${text}`;
  });
  return `{${fields.join(',')}}`;
}

/** Twice the limit on input leaves room for the envelopes that steps put around a record. */
const OUTPUT_NESTING = 2 * MAX_NESTING;

/** A BigInt keeps its digits, and a Map or Set its contents. NaN and the infinities, which JSON lacks, are null. */
export function toJson(value: unknown): string {
  return (isPlain(value, OUTPUT_NESTING) ? JSON.stringify(value) : write(value, OUTPUT_NESTING)) ?? 'null';
}
