// What the names of an input's files say: their order, columns in folder names, and tables that are more than files.
import { unescape as percentDecoded } from 'node:querystring';
import { ThalwegError } from '../../base/errors.ts';
import { cellReader } from '../../formats/csv/cells.ts';
import { looseName } from '../../formats/csv/dialect.ts';
import { ANY, type Field, missingValue, shapeOf } from '../../formats/schema-shape.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { ByteSource } from './source.ts';

/** By name, with each run of digits compared as a number: day2 comes before day10. */
export function inNumberOrder(sources: readonly ByteSource[]): ByteSource[] {
  const keyed = sources.map((source) => ({ source, key: source.name.replace(/\d+/g, (run) => run.padStart(40, '0')) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0)).map(({ source }) => source);
}

/** The folder that a glob starts from, or the place itself. */
export const rootOf = (where: string): string => where.replace(/[^\\/]*[*?[{].*/s, '');

const TABLES = [
  ['a Delta table', /(^|[\\/])_delta_log([\\/]|$)/],
  ['a Hudi table', /(^|[\\/])\.hoodie([\\/]|$)/],
  ['an Iceberg table', /(^|[\\/])metadata[\\/].*\.metadata\.json$/],
] as const;

/** Such a table keeps the files that it has replaced, and only its log says which are current. */
export function checkNoTable(where: string, paths: readonly string[]): void {
  const table = TABLES.find(([, marker]) => paths.some((path) => marker.test(path)))?.[0];
  if (!table) return;
  const problem = `${where} is or holds ${table}, whose folder keeps files that its log has replaced or deleted.`;
  throw new ThalwegError('input', problem, 'Export the table as Parquet files, with Spark or DuckDB, and read those.');
}

/** Hive's name for a partition of nulls. */
const NO_VALUE = '__HIVE_DEFAULT_PARTITION__';
const isPlainNumber = (text: string) => text === NO_VALUE || (/\d/.test(text) && String(Number(text)) === text);

/**
 * The columns of each file that stand in its folders' names below `where`, as in `day=2024-03-01/`. A schema that drops
 * unknown fields gets only those that it names.
 */
export function partitionColumns(where: string, sources: readonly ByteSource[], options: ReadOptions) {
  const shape = shapeOf(options.schema);
  const given = new Set(rootOf(where).split(/[\\/]/));
  const isWanted = (name: string) =>
    !shape?.closed || options.keepsAll || shape.fields.has(name) || name === options.timeField;
  const known = new Map(
    [...(shape?.fields.keys() ?? []), options.timeField ?? ''].map((name) => [looseName(name), name]),
  );
  const fieldFor = (name: string) => (shape?.fields.has(name) ? name : known.get(looseName(name)) || name);
  const texts = sources.map(({ name }) => {
    const folders = name.split(/[\\/]/).slice(0, -1);
    const pairs = folders.filter((folder) => /^[^=]+=/.test(folder) && !given.has(folder));
    return pairs
      .map((pair) => pair.split(/=(.*)/s, 2).map((part) => percentDecoded(part)))
      .map(([column, text]) => [fieldFor(column), text])
      .filter(([column]) => isWanted(column));
  });
  const ofWords = new Set(texts.flat().flatMap(([column, text]) => (isPlainNumber(text) ? [] : column)));

  const cellOf = (name: string, text: string) => {
    const declared = name === options.timeField ? undefined : shape?.fields.get(name);
    const field: Field = declared ?? ANY;
    if (text === NO_VALUE) return missingValue(field);
    if (field.kinds.has('string') && (ofWords.has(name) || !field.kinds.has('number'))) return text;
    return cellReader({ name, field, mark: '.' }, options.settings)(text, true);
  };
  const columnsOf = (pairs: string[][]) => Object.fromEntries(pairs.map(([name, text]) => [name, cellOf(name, text)]));
  return new Map(
    sources.flatMap((source, index) => (texts[index].length > 0 ? [[source, columnsOf(texts[index])]] : [])),
  );
}

/** A record keeps a field that it has itself. A `keyed` row has its record under `value`. */
export function withColumns(value: unknown, columns: Record<string, unknown>, keyed = false): unknown {
  if (value?.constructor !== Object) return value;
  if (keyed && 'value' in (value as object)) {
    const record = withColumns((value as { value: unknown }).value, columns);
    return record instanceof Undecodable ? record : { ...value, value: record };
  }
  return Object.values(columns).find((cell) => cell instanceof Undecodable) ?? { ...value, ...columns, ...value };
}
