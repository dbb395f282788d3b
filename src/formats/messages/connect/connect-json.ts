// The JSON of Kafka Connect's JsonConverter: `{schema, payload}`, where the schema says which numbers are times and
// which texts are bytes or decimals. Values come out as Avro's of the same meaning do.
import { messageOf, preview } from '../../../base/errors.ts';
import type { ConnectSchema } from '../../../dsl/message-formats.ts';
import { parseJson, toJson } from '../../json-text.ts';
import { Undecodable } from '../../undecodable.ts';
import {
  DAY,
  dateAt,
  daysOf,
  decimalOf,
  exactLong,
  isoOf,
  ticksOf,
  twosComplement,
  unscaledOf,
} from '../logical-values.ts';
import type { ValueEncoder } from '../message-format.ts';

type Fields = Record<string, unknown>;

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
export const VARIABLE_DECIMAL = 'io.debezium.data.VariableScaleDecimal';

/** By a schema's name, how many decimals of a second its time counts. 0 is for days. */
export const TIME_DIGITS: ReadonlyMap<string | undefined, number> = new Map([
  ['org.apache.kafka.connect.data.Date', 0],
  ['org.apache.kafka.connect.data.Timestamp', 3],
  ['io.debezium.time.Date', 0],
  ['io.debezium.time.Timestamp', 3],
  ['io.debezium.time.MicroTimestamp', 6],
  ['io.debezium.time.NanoTimestamp', 9],
]);

const hasFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const scaleOf = ({ parameters }: ConnectSchema) => Number(parameters?.scale ?? 0);
const entriesOf = (map: unknown) => (Array.isArray(map) ? (map as unknown[][]) : Object.entries(map as Fields));

function readTime(ticks: bigint, digits: number) {
  return digits > 3 ? isoOf(ticks, digits) : dateAt(Number(ticks) * (digits === 0 ? DAY : 1));
}

function read(schema: ConnectSchema, stored: unknown): unknown {
  if (stored === null || stored === undefined) return null;
  const digits = TIME_DIGITS.get(schema.name);
  if (digits !== undefined) return readTime(BigInt(String(stored)), digits);
  switch (schema.type) {
    case 'int64':
      return exactLong(BigInt(String(stored)));
    case 'bytes': {
      // With decimal.format=NUMERIC a decimal is a JSON number.
      if (typeof stored === 'number') return stored.toFixed(Math.max(0, scaleOf(schema)));
      const bytes = Buffer.from(stored as string, 'base64');
      return schema.name === DECIMAL ? decimalOf(bytes, scaleOf(schema)) : bytes;
    }
    case 'array':
      return (stored as unknown[]).map((item) => read(schema.items as ConnectSchema, item));
    case 'map':
      return Object.fromEntries(
        entriesOf(stored).map(([key, item]) => [key, read(schema.values as ConnectSchema, item)]),
      );
    case 'struct': {
      if (!hasFields(stored)) throw new Error(`${preview(stored, 40)} is no struct`);
      const value = Object.fromEntries(
        (schema.fields ?? []).map((each) => [each.field, read(each, stored[each.field])]),
      );
      return schema.name === VARIABLE_DECIMAL ? decimalOf(value.value as Buffer, value.scale as number) : value;
    }
    default:
      return stored;
  }
}

/** JSON with no envelope, as `schemas.enable=false` writes it, is taken as it is. */
export function parseConnect(text: string): unknown {
  const json = parseJson(text);
  if (!hasFields(json) || !('schema' in json && 'payload' in json) || Object.keys(json).length !== 2) return json;
  try {
    return json.schema === null ? json.payload : read(json.schema as ConnectSchema, json.payload);
  } catch (error) {
    return new Undecodable(`its payload does not fit its Kafka Connect schema (${messageOf(error)})`);
  }
}

function writeScalar(schema: ConnectSchema, value: unknown): unknown {
  const digits = TIME_DIGITS.get(schema.name);
  if (digits !== undefined && typeof value !== 'number') return digits === 0 ? daysOf(value) : ticksOf(value, digits);
  if (schema.name === DECIMAL) {
    const unscaled = unscaledOf(value, scaleOf(schema));
    return unscaled === undefined ? undefined : twosComplement(unscaled).toString('base64');
  }
  if (schema.type === 'bytes') return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : undefined;
  if (schema.type.startsWith('int')) {
    const exact = typeof value === 'bigint' || Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
    return exact !== undefined && BigInt.asIntN(Number(schema.type.slice(3)), exact) === exact ? value : undefined;
  }
  if (schema.type === 'float' || schema.type === 'double') return Number.isFinite(value) ? value : undefined;
  return typeof value === schema.type ? value : undefined;
}

/** Undefined if the value is not of the schema's type. */
function writeValue(schema: ConnectSchema, value: unknown, inner: (name: unknown) => string): unknown {
  if (schema.type === 'array') {
    return Array.isArray(value)
      ? value.map((item, at) => write(schema.items as ConnectSchema, item, inner(at)))
      : undefined;
  }
  if (schema.type !== 'struct' && schema.type !== 'map') return writeScalar(schema, value);
  if (!hasFields(value)) return undefined;
  if (schema.type === 'struct') {
    return Object.fromEntries(
      (schema.fields ?? []).map((each) => [each.field, write(each, value[each.field], inner(each.field))]),
    );
  }
  const entries = Object.entries(value).map(([key, item]) => [
    key,
    write(schema.values as ConnectSchema, item, inner(key)),
  ]);
  if (schema.keys?.type === 'string') return Object.fromEntries(entries);
  return entries.map(([key, item]) => [
    write(schema.keys as ConnectSchema, parseJson(key as string), inner(key)),
    item,
  ]);
}

function write(schema: ConnectSchema, value: unknown, path: string): unknown {
  const absent = value === null || value === undefined;
  if (absent && (schema.optional || schema.default !== undefined)) return null;
  const stored = absent ? undefined : writeValue(schema, value, (name) => (path ? `${path}.${name}` : String(name)));
  if (stored !== undefined) return stored;
  const what = path ? `"${path}"` : 'it';
  throw new TypeError(
    `${what} should be the Kafka Connect type ${schema.name ?? schema.type}, but is ${preview(value, 60)}`,
  );
}

export function connectEncoder(schema: ConnectSchema): ValueEncoder {
  const head = `{"schema":${JSON.stringify(schema)},"payload":`;
  return (value) => `${head}${toJson(write(schema, value, ''))}}`;
}
