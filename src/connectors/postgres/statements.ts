// A batch of records as SQL. Rows travel as one JSON parameter, which PostgreSQL casts to the table's own types.
import { preview } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import { simplified, toJson } from '../../formats/json-text.ts';

type Fields = Record<string, unknown>;

/** Consecutive rows that one statement can write. Of those with one key, only the last counts. */
interface Group {
  /** Empty for deletes. */
  readonly columns: string[];
  readonly rows: Map<unknown, Fields>;
}

/** PostgreSQL cuts a longer name short in a statement, but not in JSON, so that its column would be null. */
const LONGEST_NAME = 63;

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** What JSON would turn into null or into numbers goes as text, which PostgreSQL casts or refuses. */
function cellOf(value: unknown): unknown {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (typeof value === 'number' || value instanceof Date) return Number.isFinite(Number(value)) ? value : String(value);
  const items = typeof value === 'object' && value !== null ? simplified(value) : value;
  return Array.isArray(items) ? items.map(cellOf) : value;
}

/** The value's fields. A key column that they lack comes from the record's key. */
function rowOf(value: unknown, key: Key | undefined, keyColumns: readonly string[]): Fields {
  const given = Object.entries(typeof value === 'object' && !Array.isArray(value) ? (value ?? {}) : {});
  const fields = given.filter(([, cell]) => cell !== undefined).map(([name, cell]) => [name, cellOf(cell)]);
  if (value === null ? keyColumns.length === 0 : fields.length === 0) {
    throw new Error(`${preview(value)} is no row. Give an object with a field for each column, or with \`key\`, null.`);
  }
  const [long] = given.find(([name]) => Buffer.byteLength(name) > LONGEST_NAME) ?? [];
  if (long)
    throw new Error(`No column can be named ${preview(long)}, which is over ${LONGEST_NAME} bytes. Rename the field.`);
  const row = Object.fromEntries(fields);
  const parts = [key ?? []].flat();
  for (const [index, column] of keyColumns.entries()) {
    if (Object.hasOwn(row, column)) continue;
    if (parts.length !== keyColumns.length) throw new Error(`Neither ${preview(value)} nor its key gives "${column}".`);
    row[column] = parts[index];
  }
  return row;
}

function sqlOf(table: string, columns: readonly string[], keys: readonly string[]): string {
  // From a row of nulls, unlike from a null row, the columns that are not given escape their domains' checks.
  const rows = `json_populate_recordset(ROW((NULL::${table}).*)::${table}, $1) AS given`;
  if (columns.length === 0) {
    return `DELETE FROM ${table} AS stored USING ${rows} WHERE ${keys.map((key) => `stored.${key} = given.${key}`).join(' AND ')}`;
  }
  const insert = `INSERT INTO ${table} (${columns}) SELECT ${columns} FROM ${rows}`;
  if (keys.length === 0) return insert;
  const changes = columns.filter((column) => !keys.includes(column)).map((column) => `${column} = EXCLUDED.${column}`);
  return `${insert} ON CONFLICT (${keys}) DO ${changes.length > 0 ? `UPDATE SET ${changes}` : 'NOTHING'}`;
}

/** Unless one fails, they leave the table as writing each record in turn would. `table` is already quoted. */
export function statementsFor(
  records: readonly { value: unknown; key: unknown }[],
  table: string,
  keyColumns: readonly string[],
): { text: string; values: [string] }[] {
  const groups: Group[] = [];
  for (const { value = null, key } of records) {
    const row = rowOf(value, key as Key | undefined, keyColumns);
    const columns = value === null ? [] : Object.keys(row).map(quoted);
    if (groups.at(-1)?.columns.join() !== columns.join()) groups.push({ columns, rows: new Map() });
    const { rows } = groups[groups.length - 1];
    rows.set(keyColumns.length > 0 ? toJson(keyColumns.map((column) => row[column])) : rows.size, row);
  }
  return groups.map(({ columns, rows }) => ({
    text: sqlOf(table, columns, keyColumns.map(quoted)),
    values: [toJson([...rows.values()])],
  }));
}
