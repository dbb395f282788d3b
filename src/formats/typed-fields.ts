import { ANY, type Field, fieldOf, type Shape, shapeOf } from './schema-shape.ts';
import type { ReadOptions } from './settings.ts';
import { parseDate } from './time/time-column.ts';

type Change = (value: unknown) => unknown;

/** JSON has no BigInt and no Date. */
function fromJson({ kinds }: Field, { settings }: ReadOptions): Change | undefined {
  if (kinds.size !== 1) return undefined;
  if (kinds.has('bigint')) return (value) => (/^-?\d{1,999}$/.test(String(value)) ? BigInt(String(value)) : value);
  if (!kinds.has('date')) return undefined;
  return (value) => {
    const date = parseDate(value, settings);
    return date instanceof Date ? date : value;
  };
}

/** A table has null where a field was absent, and types of its own for long integers, decimals and times. */
function fromTable(field: Field, options: ReadOptions): Change | undefined {
  if (field.kinds === ANY.kinds) return undefined;
  const [takesNumber, takesText] = [field.kinds.has('number'), field.kinds.has('string')];
  const otherwise = fromJson(field, options);
  return (value) => {
    if (value === null) return field.optional && !field.nullable ? undefined : null;
    if (otherwise) return otherwise(value);
    // A number would round it, so then the schema refuses it.
    if (typeof value === 'bigint') return takesText && !field.kinds.has('bigint') ? String(value) : value;
    if (typeof value === 'number')
      return takesText && !takesNumber && Number.isSafeInteger(value) ? String(value) : value;
    if (typeof value === 'string')
      return takesNumber && !takesText && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
    if (value instanceof Date && !field.kinds.has('date'))
      return takesNumber ? value.getTime() : takesText ? value.toISOString() : value;
    return value instanceof Buffer && takesText ? value.toString() : value;
  };
}

type Source = typeof fromJson;

/** `above` has the shapes on the way to the field at `path`, so that a recursive schema ends. */
function ofField(
  field: Field,
  path: string,
  above: readonly unknown[],
  source: Source,
  options: ReadOptions,
): Change | undefined {
  if (path === options.timeField) return undefined;
  const own = source(field, options);
  const inner = field.item
    ? ofList(ofField(fieldOf(field.item), `${path}[]`, above, source, options))
    : ofObject(shapeOf(field.object), `${path}.`, above, source, options);
  return own && inner ? (value: unknown) => inner(own(value)) : (own ?? inner);
}

const ofList = (change: Change | undefined): Change | undefined =>
  change && ((value) => (Array.isArray(value) ? value.map(change) : value));

function ofObject(
  shape: Shape | undefined,
  prefix: string,
  above: readonly unknown[],
  source: Source,
  options: ReadOptions,
): Change | undefined {
  if (!shape || above.includes(shape)) return undefined;
  const changes = [...shape.fields].flatMap(([name, field]) => {
    const change = ofField(field, prefix + name, [...above, shape], source, options);
    return change ? [{ name, change }] : [];
  });
  if (changes.length === 0) return undefined;
  return (value) => {
    if (typeof value !== 'object' || value === null) return value;
    const record = value as Record<string, unknown>;
    for (const { name, change } of changes) if (Object.hasOwn(record, name)) record[name] = change(record[name]);
    return record;
  };
}

/** Gives a record's fields, at any depth, the types that the schema asks for. Undefined if there is nothing to do. */
export const reviverFor = (options: ReadOptions, source: 'json' | 'table'): Change | undefined =>
  ofObject(shapeOf(options.schema), '', [], source === 'json' ? fromJson : fromTable, options);

/** For a key whose schema asks for a BigInt, which a small one is not in JSON, Avro or Protobuf. */
export function keyReviverFor({ key }: ReadOptions): Change | undefined {
  const kinds = key && fieldOf(key).kinds;
  if (kinds?.size !== 1 || !kinds.has('bigint')) return undefined;
  return (value) => (Number.isSafeInteger(value) ? BigInt(value as number) : value);
}
