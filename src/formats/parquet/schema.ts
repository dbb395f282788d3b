// A Parquet schema for the values that were seen, and the change that makes each value fit it.
import type { SchemaElement } from 'hyparquet-writer';
import { toJson } from '../json-text.ts';
import { recordMaker } from '../record-maker.ts';
import { fieldOf, type Scalar, type ValueType } from '../value-type.ts';

/** In a file's metadata, it says that the records are not objects, and stand in the only column. */
export const BARE_VALUES = 'thalweg.values';

export interface Column {
  /** The column and all below it, depth first. */
  readonly elements: SchemaElement[];
  adapt(value: unknown): unknown;
}

const SCALARS: Partial<Record<Scalar, Partial<SchemaElement>>> = {
  boolean: { type: 'BOOLEAN' },
  long: { type: 'INT64' },
  double: { type: 'DOUBLE' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  bytes: { type: 'BYTE_ARRAY' },
  timestamp: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
};

/** Every column is optional. Parquet has no unions, so one with values of several types holds JSON. */
export function columnOf(name: string, type: ValueType): Column {
  const column = (
    own: Partial<SchemaElement>,
    adapt: (value: never) => unknown,
    below: SchemaElement[] = [],
  ): Column => ({
    elements: [{ name, repetition_type: 'OPTIONAL', ...own }, ...below],
    adapt: (value) => (value === null || value === undefined ? null : adapt(value as never)),
  });
  const { kinds, items, fields } = type;
  const mixed = kinds.length + Number(items !== undefined) + Number(fields !== undefined) > 1;
  const isStruct = fields && fields.size > 0 && !type.overflows;

  if (mixed || kinds[0] === 'huge' || (fields && !isStruct)) {
    return column({ type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } }, (value) => Buffer.from(toJson(value)));
  }
  if (items) {
    const item = columnOf('element', items);
    const list: SchemaElement = { name: 'list', repetition_type: 'REPEATED', num_children: 1 };
    const adapt = (values: unknown[]) => values.map(item.adapt);
    return column({ converted_type: 'LIST', num_children: 1 }, adapt, [list, ...item.elements]);
  }
  if (fields) {
    const names = [...fields.keys()];
    const children = [...fields].map(([child, childType]) => columnOf(child, childType));
    const make = recordMaker(names);
    const adapt = (value: object) => make(children.map((child, index) => child.adapt(fieldOf(value, names[index]))));
    return column(
      { num_children: names.length },
      adapt,
      children.flatMap((child) => child.elements),
    );
  }
  const kind = kinds[0] ?? 'string';
  return column(SCALARS[kind] ?? {}, kind === 'long' ? BigInt : (value) => value);
}
