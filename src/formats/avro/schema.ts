// An Avro schema for the values that were seen, and the change that makes each value fit it.
import { toJson } from '../json-text.ts';
import { recordMaker } from '../record-maker.ts';
import { fieldOf, type Scalar, type ValueType } from '../value-type.ts';
import { avroNames, isAvroName } from './names.ts';

export interface Mapping {
  readonly schema: unknown;
  adapt(value: unknown): unknown;
}

/** Marks a string that holds JSON, for values that Avro has no type for. */
const JSON_STRING = { type: 'string', logicalType: 'json' };

/** In this order each value goes to the first branch that takes it. A timestamp would take numbers and text too. */
const SCALARS: readonly [Scalar, unknown][] = [
  ['boolean', 'boolean'],
  ['long', 'long'],
  ['double', 'double'],
  ['string', 'string'],
  ['bytes', 'bytes'],
  ['timestamp', { type: 'long', logicalType: 'timestamp-millis' }],
];

export function avroMapping(root: ValueType): Mapping {
  let records = 0;

  const recordOf = (type: ValueType, fields: Map<string, ValueType>): Mapping => {
    const name = records++ === 0 ? 'Record' : `Record${records}`;
    const own = [...fields.keys()];
    const names = avroNames(own);
    const mappings = [...fields.values()].map((field) => mappingOf(field, type.lacks(field)));
    const declared = mappings.map(({ schema }, index) => ({
      name: names[index],
      type: schema,
      ...(Array.isArray(schema) && schema[0] === 'null' ? { default: null } : {}),
      ...(names[index] === own[index] ? {} : { originalName: own[index] }),
    }));
    const make = recordMaker(names);
    return {
      schema: { type: 'record', name, fields: declared },
      adapt: (value) => make(mappings.map((mapping, index) => mapping.adapt(fieldOf(value, own[index])))),
    };
  };

  const mappingOf = (type: ValueType, nullable = type.scalars.has('null')): Mapping => {
    const { kinds, fields } = type;
    const oddNames = !(type === root && type.isTable) && [...(fields?.keys() ?? [])].some((name) => !isAvroName(name));
    // A union can't hold two longs.
    if (
      kinds.includes('huge') ||
      (kinds.includes('long') && kinds.includes('timestamp')) ||
      oddNames ||
      type.overflows
    ) {
      const adapt = (value: unknown) => (value === null || value === undefined ? null : toJson(value));
      return { schema: nullable ? ['null', JSON_STRING] : JSON_STRING, adapt };
    }
    const list = type.items && mappingOf(type.items);
    const record = fields && recordOf(type, fields);
    const branches = [
      ...(nullable ? ['null'] : []),
      ...SCALARS.filter(([kind]) => kinds.includes(kind)).map(([, schema]) => schema),
      ...(list ? [{ type: 'array', items: list.schema }] : []),
      ...(record ? [record.schema] : []),
    ];
    const adapt = (value: unknown): unknown => {
      if (typeof value !== 'object' || value === null || value instanceof Date) return value ?? null;
      if (value instanceof Uint8Array) return Buffer.from(value);
      return Array.isArray(value) ? value.map((item) => list?.adapt(item)) : record?.adapt(value);
    };
    return { schema: branches.length > 1 ? branches : (branches[0] ?? 'null'), adapt };
  };

  const empty = root.scalars.size === 0 && !root.items && !root.fields;
  return empty ? recordOf(root, new Map()) : mappingOf(root);
}
