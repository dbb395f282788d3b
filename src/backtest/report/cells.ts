// Rows as the cells of a table.
import { toJson } from '../../formats/json-text.ts';
import { holdsTime, isoTime } from '../../formats/time/time.ts';
import { fieldOf, isRecord, TIME_FIELDS } from '../fields.ts';
import { clipped } from './html.ts';

const MOST_COLUMNS = 24;
const FIRST = ['key', ...TIME_FIELDS, 'start', 'end', 'score', 'anomaly', 'reason', 'because'];

/** A number stays one, so that it sorts as one. */
export type Cell = string | number;

export interface Sheet {
  fields: string[];
  rows: Cell[][];
}

/** `timeFields` are times whatever their names. */
export function cellOf(field: string, value: unknown, timeFields: readonly string[]): Cell {
  if (typeof value === 'number' && Number.isFinite(value))
    return holdsTime(field, value, timeFields) ? isoTime(value) : value;
  if (Array.isArray(value)) return clipped(value.map((item) => cellOf(field, item, timeFields)).join(', '));
  if (isRecord(value)) {
    return clipped(
      `{${Object.entries(value)
        .map(([name, cell]) => `${name}: ${cellOf(name, cell, timeFields)}`)
        .join(', ')}}`,
    );
  }
  return value === undefined || value === null ? '' : clipped(typeof value === 'string' ? value : toJson(value));
}

export function sheetOf(values: readonly unknown[], timeFields: readonly string[]): Sheet {
  const rows = values.map((row) => (isRecord(row) ? row : { value: row }));
  const all = [...new Set(rows.flatMap(Object.keys))];
  const fields = [
    ...FIRST.filter((field) => all.includes(field)),
    ...all.filter((field) => !FIRST.includes(field)),
  ].slice(0, MOST_COLUMNS);
  return { fields, rows: rows.map((row) => fields.map((field) => cellOf(field, fieldOf(row, field), timeFields))) };
}
