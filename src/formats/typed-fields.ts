import { type Field, shapeOf } from './schema-shape.ts';
import type { ReadOptions } from './settings.ts';
import { parseTime } from './time.ts';

type Change = (value: unknown) => unknown;

function changeFor(field: Field, { settings }: ReadOptions, source: 'json' | 'table'): Change | undefined {
  const { kinds } = field;
  const wants = kinds.size === 1 ? [...kinds][0] : undefined;
  const nullIsAbsent = source === 'table' && field.optional && !field.nullable;
  if (source === 'json' && wants !== 'bigint' && wants !== 'date') return undefined;
  return (value) => {
    if (value === null) return nullIsAbsent ? undefined : null;
    if (wants === 'bigint') return /^-?\d+$/.test(String(value)) ? BigInt(String(value)) : value;
    if (wants === 'date') {
      const time = parseTime(value, settings);
      return typeof time === 'number' ? new Date(time) : value;
    }
    if (typeof value !== 'bigint' || kinds.has('bigint')) return value;
    return wants === 'number' ? Number(value) : field.nullable && field.optional ? value : String(value);
  };
}

/**
 * Gives a record's fields the types that the schema asks for and the format could not say: JSON has no BigInt or Date,
 * and a table has null where a field was absent. Undefined if there is nothing to do.
 */
export function reviverFor(options: ReadOptions, source: 'json' | 'table'): Change | undefined {
  const changes = [...(shapeOf(options.schema)?.fields ?? [])].flatMap(([name, field]) => {
    const change = name === options.timeField ? undefined : changeFor(field, options, source);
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
