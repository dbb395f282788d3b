// What a record and its cells mean to the outlier detectors, whichever format they came from.
import { preview, ThalwegError } from '../../base/errors.ts';

export type Row = Readonly<Record<string, unknown>>;

/** An array's places are its columns, and a bare value is a row with the one column `value`. */
export const rowOf = (value: unknown): Row =>
  typeof value === 'object' && value !== null ? (value as Row) : { value };

/** A column's name, whatever its letter case, spaces and underscores. */
export const looseName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

let respelt = { columns: [] as string[], byLooseName: new Map<string, string>() };

/** A row's cell. Two exports of one table may spell a column differently, and that is no missing value. */
export function cellOf(row: Row, name: string): unknown {
  if (Object.hasOwn(row, name)) return row[name];
  const columns = Object.keys(row);
  if (columns.length !== respelt.columns.length || columns.some((each, i) => each !== respelt.columns[i]))
    respelt = { columns, byLooseName: new Map(columns.map((each) => [looseName(each), each])) };
  const found = respelt.byLooseName.get(looseName(name));
  return found === undefined ? undefined : row[found];
}

/** Numbers are held within this, so that their ranges, sums and squares stay finite. */
const LARGEST = 1e150;
const NUMERAL = /^\s*[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?\s*$/i;
const PLACEHOLDER = /^\s*(n\/?a|nan|null|\?|-)?\s*$/i;

/** The cell as a finite number, or NaN if it holds none. */
export function numberIn(cell: unknown): number {
  if (typeof cell === 'number') return cell > LARGEST ? LARGEST : cell < -LARGEST ? -LARGEST : cell;
  const numeric = typeof cell === 'string' ? NUMERAL.test(cell) : typeof cell === 'boolean' || typeof cell === 'bigint';
  return numeric ? numberIn(Number(cell)) : Number.NaN;
}

/** The cell as the name of a category. All missing values are the one category ''. */
export function categoryIn(cell: unknown): string {
  if (typeof cell === 'string') return cell;
  return typeof cell === 'boolean' || typeof cell === 'bigint' || Number.isFinite(cell) ? String(cell) : '';
}

/** Whether text only says that a value is missing. */
export const isPlaceholder = (text: string): boolean => PLACEHOLDER.test(text);

/** Reads a record's key from a column, as text. With no column, all records have the same key. */
export function keyIn(column: string | undefined): (record: Row) => string {
  if (column === undefined) return () => '';
  return (record) => {
    const cell = cellOf(record, column);
    if (cell !== undefined) return categoryIn(cell);
    const problem = `The record ${preview(record)} has no column "${column}".`;
    throw new ThalwegError('input', problem, 'Set "key" to a column that every record has.');
  };
}
