// Keys as text that sorts as the keys do, and of which none is the start of another. It is a stored format.
import { mixText } from '../base/random.ts';
import type { Key, Scalar } from '../base/values.ts';

const bits = new DataView(new ArrayBuffer(8));
const hex = (word: number, digits: number): string => (word >>> 0).toString(16).padStart(digits, '0');

const DIGITS = Uint8Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0));
/** The character codes of a number's text, and of its text as a key. One call makes a flat string of them. */
const codes = Array.from({ length: 16 }, () => 0);
const keyCodes = ['n'.charCodeAt(0), ...codes];

function spell(value: number, into: number[]): string {
  bits.setFloat64(0, value + 0);
  const sign = bits.getInt32(0) >> 31;
  const high = bits.getInt32(0) ^ (sign | 0x80000000);
  const low = bits.getInt32(4) ^ sign;
  for (let shift = 28, at = into.length - 16; shift >= 0; shift -= 4, at++) {
    into[at] = DIGITS[(high >>> shift) & 15];
    into[at + 8] = DIGITS[(low >>> shift) & 15];
  }
  return String.fromCharCode.apply(null, into);
}

/** Sixteen digits. The sign bit is flipped, and below zero all other bits too, which makes doubles sort as text. */
export const numberText = (value: number): string => spell(value, codes);

export function numberAt(text: string, at: number): number {
  const [high, low] = [at, at + 8].map((start) => Number.parseInt(text.slice(start, start + 8), 16) | 0);
  bits.setInt32(0, high < 0 ? high & 0x7fffffff : ~high);
  bits.setInt32(4, high < 0 ? low : ~low);
  return bits.getFloat64(0);
}

/** Its count of hexadecimal digits, with its sign, and then those. Below zero they count up from -16^count. */
function bigintText(value: bigint): string {
  const count = (value < 0n ? -value : value).toString(16).length;
  const digits = BigInt.asUintN(4 * count, value)
    .toString(16)
    .padStart(count, '0');
  return hex(0x80000000 + (value < 0n ? -count : count), 8) + digits;
}

function bigintAt(text: string, at: number): { key: bigint; end: number } {
  const count = Number.parseInt(text.slice(at, at + 8), 16) - 0x80000000;
  const end = at + 8 + Math.abs(count);
  return { key: BigInt(`0x${text.slice(at + 8, end)}`) - (count < 0 ? 1n << BigInt(-4 * count) : 0n), end };
}

// \0 ends a string. Surrogates are spelled out, since UTF-8 would turn all lone ones into the same character.
// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const SPECIAL = /[\0\x01\ud7ff-\udfff]/;
const SPECIALS = new RegExp(SPECIAL, 'g');
const ESCAPES = /[\x01\ud7ff](.{4})/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: see above
const escaped = (unit: string): string => (unit < ' ' ? '\x01' : '\ud7ff') + hex(unit.charCodeAt(0), 4);

/** The keys that `spread` deals are asked for once per record. */
const SMALL_NUMBERS = Array.from({ length: 256 }, (_, key) => spell(key, keyCodes));

/** By the length of a short key, the codes of its text. Joined with `+`, that would be a rope, which is slow to hash. */
const textCodes = Array.from({ length: 48 }, (_, length) => [...Buffer.from(`s${'\0'.repeat(length + 1)}`)]);

function stringText(key: string): string {
  if (key.length < textCodes.length) {
    const into = textCodes[key.length];
    let at = 0;
    for (; at < key.length; at++) {
      const unit = key.charCodeAt(at);
      if (unit < 2 || unit > 0xff) break;
      into[at + 1] = unit;
    }
    if (at === key.length) return String.fromCharCode.apply(null, into);
  }
  return `s${SPECIAL.test(key) ? key.replace(SPECIALS, escaped) : key}\0`;
}

export function keyText(key: Key | undefined): string {
  if (typeof key === 'string') return stringText(key);
  if (typeof key === 'number') return (key & 0xff) === key ? SMALL_NUMBERS[key & 0xff] : spell(key, keyCodes);
  if (typeof key === 'boolean') return key ? 'c' : 'b';
  if (key === undefined) return 'a';
  if (typeof key === 'bigint') return `o${bigintText(key)}`;
  let text = 't';
  for (const part of key) text += keyText(part);
  return `${text}\0`;
}

/** The key whose text starts at `at`, and where that text ends. */
export function keyAt(text: string, at = 0): { key: Key | undefined; end: number } {
  const tag = text[at];
  if (tag === 'n') return { key: numberAt(text, at + 1), end: at + 17 };
  if (tag === 's') {
    const stop = text.indexOf('\0', at);
    const key = text.slice(at + 1, stop).replace(ESCAPES, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    return { key, end: stop + 1 };
  }
  if (tag === 'o') return bigintAt(text, at + 1);
  if (tag !== 't') return { key: tag === 'a' ? undefined : tag === 'c', end: at + 1 };
  const parts: Scalar[] = [];
  let next = at + 1;
  while (text[next] !== '\0') {
    const { key, end } = keyAt(text, next);
    parts.push(key as Scalar);
    next = end;
  }
  return { key: parts, end: next + 1 };
}

const RANKS: Record<string, number> = { undefined: 0, boolean: 1, number: 2, bigint: 3, string: 4, object: 5 };

/** No key, then booleans, numbers, BigInts, strings by code unit, and arrays element by element: the order of `keyText`. */
export function compareKeys(a: Key | undefined, b: Key | undefined): number {
  if (a === b) return 0;
  if (typeof a !== typeof b) return RANKS[typeof a] - RANKS[typeof b];
  if (typeof a !== 'object' || typeof b !== 'object') return (a as Scalar) < (b as Scalar) ? -1 : 1;
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** The lane that holds a key. Small whole numbers, as `spread` deals them, go round the lanes in turn. */
export function laneOf(key: Key | undefined, lanes: number): number {
  if (lanes === 1 || key === undefined) return 0;
  if (typeof key === 'number' && (key & 0xff) === key) return (key | 0) % lanes;
  return (mixText(0, typeof key === 'string' ? key : keyText(key)) >>> 0) % lanes;
}

const isScalar = (value: unknown): value is Scalar =>
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  typeof value === 'bigint' ||
  (typeof value === 'number' && !Number.isNaN(value));

export const isKey = (value: unknown): value is Key =>
  isScalar(value) || (Array.isArray(value) && value.every(isScalar));

/** A key as a person types it: as JSON, as a BigInt such as `17n`, or else as plain text. */
export function parseKey(text: string): Key {
  if (/^-?\d+n$/.test(text)) return BigInt(text.slice(0, -1));
  try {
    const parsed: unknown = JSON.parse(text);
    return isKey(parsed) ? parsed : text;
  } catch {
    return text;
  }
}
