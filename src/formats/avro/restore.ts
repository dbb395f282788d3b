// Undoes what the writer did to fit values to Avro: renamed columns, and JSON in strings.
import { parseJson } from '../json-text.ts';
import { recordMaker } from '../record-maker.ts';
import { fieldOf } from '../value-type.ts';
import { avroNames } from './names.ts';

type Restore = (value: unknown) => unknown;

interface Node {
  type?: unknown;
  logicalType?: string;
  items?: unknown;
  fields?: { name: string; type: unknown; originalName?: string }[];
}

/** Some writers let through field names that Avro forbids. Renames them in place, as the writer here would have. */
export function legalizeNames(schema: unknown): void {
  if (typeof schema !== 'object' || schema === null) return;
  const { fields } = schema as Node;
  for (const [index, name] of avroNames(fields?.map((field) => field.name) ?? []).entries()) {
    if (fields && fields[index].name !== name) Object.assign(fields[index], { name, originalName: fields[index].name });
  }
  for (const [key, part] of Object.entries(schema)) if (key !== 'default') legalizeNames(part);
}

/** Undefined where the values are right as they are. */
export function restorerOf(schema: unknown): Restore | undefined {
  if (typeof schema !== 'object' || schema === null) return undefined;
  if (Array.isArray(schema)) {
    const records = schema.filter((branch) => branch?.fields || branch?.type === 'map');
    const branches = schema.filter((branch) => records.length < 2 || !records.includes(branch));
    const restorers = branches.flatMap((branch) => restorerOf(branch) ?? []);
    return restorers.length > 0 ? (value) => restorers.reduce((each, restore) => restore(each), value) : undefined;
  }
  const { type, logicalType, items, fields } = schema as Node;
  if (type === 'string' && logicalType === 'json')
    return (value) => (typeof value === 'string' ? parseJson(value) : value);
  if (type === 'array') {
    const restore = restorerOf(items);
    return restore && ((value) => (Array.isArray(value) ? value.map((item) => restore(item)) : value));
  }
  const restorers = fields?.map((field) => restorerOf(field.type));
  if (!fields?.some((field, index) => field.originalName !== undefined || restorers?.[index])) return undefined;
  const make = recordMaker(fields.map((field) => String(field.originalName ?? field.name)));
  return (value) => {
    if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
    return make(fields.map(({ name }, index) => (restorers?.[index] ?? ((each) => each))(fieldOf(value, name))));
  };
}
