// The logical types that the library would round, cut or refuse. Their annotations are taken off the schema, so that it
// gives their stored values, which are converted here at any depth.
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { isListLike, isMapLike } from 'hyparquet/src/schema.js';
import { instantOf } from '../../base/time-zone.ts';
import { END_OF_TIME } from '../../base/values.ts';
import { type Field, fieldOf, shapeOf } from '../schema-shape.ts';
import type { ReadOptions } from '../settings.ts';
import { plainValue, revealed } from './values.ts';

type Convert = (stored: unknown) => unknown;

export interface Converter {
  readonly convert: Convert;
  /** There if it must be shown each value of a row group first. */
  readonly survey?: Convert;
}

/** What the pipeline wants of a column. */
interface Wish {
  readonly timeZone: string | undefined;
  readonly isTime: boolean;
  /** Whether its schema declares the column as something other than text. */
  readonly noText: boolean;
  readonly onlyText: boolean;
}

const NANOS = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };
const LONGEST = 2n ** 63n - 1n;
const JULIAN_1970 = 2_440_588n;

/** A number if it has up to 15 digits and may be one, and exact text otherwise. */
function decimalOf(stored: unknown, scale: number, { onlyText }: Wish): number | string {
  const unscaled =
    stored instanceof Uint8Array
      ? BigInt.asIntN(stored.length * 8, BigInt(`0x0${Buffer.from(stored).toString('hex')}`))
      : BigInt(stored as bigint);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const point = digits.length - scale;
  const text = `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
  return !onlyText && digits.replace(/^0+|0+$/g, '').length <= 15 ? Number(text) : text;
}

/** Whole milliseconds, and the nanoseconds past them. */
function split(nanos: bigint): [millis: number, rest: number] {
  const rest = ((nanos % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return [Number((nanos - rest) / 1_000_000n), Number(rest)];
}

const isoText = (millis: number, rest: number, digits: number) =>
  new Date(millis).toISOString().slice(0, -1) +
  String(rest)
    .padStart(6, '0')
    .slice(0, digits - 3);

/** DuckDB and PostgreSQL store their infinite times as the greatest and the least integer. */
const isEndless = (stored: unknown) => stored === LONGEST || stored === -LONGEST || stored === -LONGEST - 1n;
const infinity = (time: number) => (time > 0 ? 'infinity' : '-infinity');

/** Dates, until a row group shows that the column has digits past the millisecond. From there on it is ISO text. */
function timestamps(nanosOf: (stored: bigint) => bigint, digits: number, local: boolean, wish: Wish): Converter {
  const zone = local ? wish.timeZone : undefined;
  let isFine = false;
  const convert = (stored: unknown) => {
    const [wall, rest] = split(nanosOf(stored as bigint));
    if (isEndless(stored) || Math.abs(wall) > END_OF_TIME) return infinity(wall);
    // The engine applies the zone to event times, since it can tell the two passes of a repeated hour apart.
    if (zone && wish.isTime) return isoText(wall, rest, 3);
    const millis = zone ? instantOf(wall, zone) : wall;
    return isFine ? `${isoText(millis, rest, digits)}${local && !zone ? '' : 'Z'}` : new Date(millis);
  };
  const survey = (stored: unknown) => {
    isFine ||= !isEndless(stored) && nanosOf(stored as bigint) % 1_000_000n !== 0n;
  };
  return { convert, survey: digits > 3 && !wish.isTime && !wish.noText ? survey : undefined };
}

function logicalType(element: SchemaElement, wish: Wish): Converter | undefined {
  const { type, converted_type: converted, logical_type: logical } = element;
  const [kind, oldUnit] = logical ? [logical.type] : (converted?.split('_') ?? []);
  const unit = (logical && 'unit' in logical ? logical.unit : oldUnit) as keyof typeof NANOS;
  const nanosOf = (stored: unknown) => BigInt(stored as bigint) * NANOS[unit];
  if (kind === 'DECIMAL') {
    const { scale = 0, precision = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    return converted && precision <= 15 && !wish.onlyText
      ? undefined
      : { convert: (stored) => decimalOf(stored, scale, wish) };
  }
  if (kind === 'TIMESTAMP') {
    const local = logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC;
    return timestamps(nanosOf, 10 - String(NANOS[unit]).length, local, wish);
  }
  if (type === 'INT96') {
    const sinceEpoch = (stored: bigint) =>
      ((stored >> 64n) - JULIAN_1970) * 86_400_000_000_000n + BigInt.asUintN(64, stored);
    return timestamps(sinceEpoch, 9, false, wish);
  }
  if (kind === 'DATE') {
    const convert = (days: unknown) => {
      const date = new Date(Number(days) * 86_400_000);
      if (Number.isNaN(date.getTime())) return infinity(Number(days));
      return wish.isTime && wish.timeZone ? date.toISOString().split('T')[0] : date;
    };
    return { convert };
  }
  if (kind === 'TIME' && !wish.noText) {
    return {
      convert: (stored) =>
        isoText(...split(nanosOf(stored)), 9)
          .slice(11)
          .replace(/\.?(000)+$/, ''),
    };
  }
  if (converted === 'INTERVAL') {
    const part = (stored: unknown, at: number) => Buffer.from(stored as Uint8Array).readUInt32LE(at);
    return { convert: (stored) => ({ months: part(stored, 0), days: part(stored, 4), milliseconds: part(stored, 8) }) };
  }
  return kind === 'BSON' ? { convert: plainValue } : undefined;
}

/** Passes over nulls, and goes into lists. */
function throughLists(convert: Convert): Convert {
  const each: Convert = (value) => {
    if (value === null || value === undefined) return null;
    const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof Uint8Array));
    return isList ? Array.from(value as unknown[], each) : convert(value);
  };
  return each;
}

/** A converter of objects, from those of their fields. */
function ofFields(
  all: readonly Converter[],
  find: (name: string) => Converter | undefined,
  rename = revealed,
): Converter {
  const through = (step: keyof Converter) =>
    throughLists((value) =>
      Object.fromEntries(
        Object.entries(value as object).map(([name, item]) => [rename(name), (find(name)?.[step] ?? plainValue)(item)]),
      ),
    );
  return { convert: through('convert'), survey: all.some(({ survey }) => survey) ? through('survey') : undefined };
}

/** A map's keys as ISO text, if they are times. The library would spell them to the second, in the machine's zone. */
function timeKeys(key: SchemaTree, options: ReadOptions): ((name: string) => string) | undefined {
  const { type, converted_type: converted, logical_type: logical } = key.element;
  if (type !== 'INT96' && !/^(?:DATE|TIME)/.test(logical?.type ?? converted ?? '')) return undefined;
  const { convert, survey } = converterIn(key, '[]', undefined, options) as Converter;
  // A count of 1 has digits past the millisecond, so every key is written with all of its own.
  survey?.(1n);
  return (name) => {
    const time = convert(BigInt(name));
    return time instanceof Date ? time.toISOString() : String(time);
  };
}

/** Undefined where the library's values are right as they are. */
function converterIn(
  tree: SchemaTree,
  path: string,
  field: Field | undefined,
  options: ReadOptions,
): Converter | undefined {
  const { element, children } = tree;
  if (element.logical_type?.type === 'VARIANT') return undefined;
  if (isListLike(tree)) {
    return converterIn(
      children[0].children[0] ?? children[0],
      `${path}[]`,
      field?.item && fieldOf(field.item),
      options,
    );
  }
  if (isMapLike(tree)) {
    const [key, value] = children[0].children;
    const values = converterIn(value, `${path}[]`, undefined, options);
    const rename = timeKeys(key, options);
    return values || rename ? ofFields(values ? [values] : [], () => values, rename) : undefined;
  }
  if (children.length > 0) {
    const declared = shapeOf(field?.object)?.fields;
    const inChild = (child: SchemaTree, name: string) =>
      converterIn(child, `${path}.${name}`, declared?.get(name), options);
    const fields = new Map(children.map((child) => [child.element.name, inChild(child, child.element.name)]));
    const all = [...fields.values()].flatMap((each) => each ?? []);
    return all.length > 0 ? ofFields(all, (name) => fields.get(name)) : undefined;
  }
  const takesText = field?.kinds.has('string');
  const leaf = logicalType(element, {
    timeZone: options.settings.timeZone,
    isTime: path === options.timeField,
    noText: takesText === false,
    onlyText: takesText === true && field?.kinds.size === 1,
  });
  if (!leaf) return undefined;
  // The library converts nothing that has this annotation, not even an INT96.
  Object.assign(element, { converted_type: 'INT_64', logical_type: undefined });
  return { convert: throughLists(leaf.convert), survey: leaf.survey && throughLists(leaf.survey) };
}

/** How to read a column. It changes the column's part of the schema. */
export function converterOf(column: SchemaTree, options: ReadOptions): Converter {
  const name = revealed(column.element.name);
  return converterIn(column, name, shapeOf(options.schema)?.fields.get(name), options) ?? { convert: plainValue };
}
