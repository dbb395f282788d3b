// Debezium's change events, as Kafka Connect's JSON converter or a schema registry's Avro converter writes them.
import { messageOf, preview } from '../../../base/errors.ts';
import { Undecodable } from '../../undecodable.ts';
import { decimalOf } from '../logical-values.ts';
import type { PayloadDecoder, RegisteredSchema, Subject } from '../message-format.ts';
import { orFramed } from '../registry/framed.ts';
import { decodeTexts } from '../text-payloads.ts';
import { parseConnect, TIME_DIGITS } from './connect-json.ts';

type Fields = Record<string, unknown>;

const LOGICAL_TYPES: Record<number, string> = {
  0: 'date',
  3: 'timestamp-millis',
  6: 'timestamp-micros',
  9: 'timestamp-nanos',
};

/** The Avro converter names Debezium's times only in `connect.name`. This gives them Avro's own logical types. */
function withLogicalTypes(schema: RegisteredSchema): RegisteredSchema {
  if (schema.type !== 'AVRO' || !schema.text.includes('connect.name')) return schema;
  const annotate = (_: string, part: Fields | null) => {
    const digits = TIME_DIGITS.get(part?.['connect.name'] as string);
    return digits === undefined ? part : { ...part, logicalType: LOGICAL_TYPES[digits] };
  };
  return { ...schema, text: JSON.stringify(JSON.parse(schema.text, annotate)) };
}

/** In Avro, a decimal of variable scale is a record of just these two fields. */
function withDecimals(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withDecimals);
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const { scale, value: bytes } = value as Fields;
  const isDecimal = typeof scale === 'number' && bytes instanceof Buffer && Object.keys(value).length === 2;
  if (isDecimal) return decimalOf(bytes, scale);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withDecimals(item)]));
}

function reviveAvro(value: unknown): unknown {
  try {
    return withDecimals(value);
  } catch (error) {
    return new Undecodable(messageOf(error));
  }
}

/** Reads what any of Kafka Connect's converters wrote, and hands each value to `shape`. */
export function connectDecoder(subject: Subject | undefined, shape?: (value: unknown) => unknown): PayloadDecoder {
  const json: PayloadDecoder = (payloads) => decodeTexts(payloads, parseConnect);
  const decode = orFramed(json, subject, { adapt: withLogicalTypes, revive: reviveAvro });
  if (!shape) return decode;
  return async (payloads) =>
    (await decode(payloads)).map((value) => (value === null || value instanceof Undecodable ? value : shape(value)));
}

/** The change event itself, if it is one. */
export function changeOf(value: unknown): unknown {
  if (typeof (value as Fields).op === 'string') return value;
  const hint = 'if the connector unwraps its events, read them with connectJson()';
  return new Undecodable(`it is no change event of Debezium, as it has no "op" (${hint}): ${preview(value, 60)}`);
}

/** The row after a change, or null if it was deleted. */
export function rowOf(value: unknown): unknown {
  const change = changeOf(value);
  if (change instanceof Undecodable) return change;
  const { op, after } = change as Fields;
  if (op === 'd') return null;
  if (op === 't') return new Undecodable('it says that the whole table was truncated, which no row can stand for');
  // MongoDB's connector gives the document as text.
  if (typeof after === 'string') return parseConnect(after);
  return after ?? new Undecodable(`its change, "${op}", holds no row`);
}

/** A struct of the primary key's columns becomes the only one of them, or a tuple. */
export function primaryKeyOf(value: unknown): unknown {
  const scalar = (column: unknown) =>
    column instanceof Date ? column.toISOString() : column instanceof Buffer ? column.toString('hex') : column;
  if (typeof value !== 'object' || Object.getPrototypeOf(value) !== Object.prototype) return scalar(value);
  const columns = Object.values(value as Fields).map(scalar);
  return columns.length === 1 ? columns[0] : columns;
}
