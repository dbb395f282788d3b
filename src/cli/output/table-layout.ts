import { toJson } from '../../formats/json-text.ts';
import { padding, printable, widthOf } from './terminal.ts';

const GAP = '  ';
const WIDEST_CELL = 60;
const MOST_DECIMALS = 4;
const TIME_COLUMN = /^(start|end|ts|time|timestamp|watermark)$/;

interface Column {
  readonly name: string;
  width: number;
  numeric: boolean;
  decimals: number;
}

type Row = ReadonlyMap<string, unknown>;

/** A snapshot, since the value may change before it is printed. */
export function rowOf(value: unknown): Row {
  const hasFields =
    typeof value === 'object' &&
    value !== null &&
    [Object, undefined].includes(Object.getPrototypeOf(value)?.constructor);
  const entries: [string, unknown][] = hasFields ? Object.entries(value) : [['value', value]];
  return new Map(entries.map(([name, cell]) => [name, typeof cell === 'object' && cell ? objectText(cell) : cell]));
}

const dateText = (date: Date) =>
  date
    .toISOString()
    .replace('T', ' ')
    .replace(/(\.000)?Z$/, '');
const isTime = (name: string, value: number) => TIME_COLUMN.test(name) && value > 1e11 && value < 1e13;

function numberText(value: number, { name, decimals }: Column): string {
  if (isTime(name, value)) return dateText(new Date(value));
  if (decimals === 0 || !Number.isFinite(value)) return String(value);
  return value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential(1) : value.toFixed(decimals);
}

function objectText(value: object): string {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return dateText(value);
  return Array.isArray(value) && value.every((item) => typeof item !== 'object') ? value.join(', ') : toJson(value);
}

function cellText(value: unknown, column: Column): string {
  if (value === undefined || value === null) return value === null ? '-' : '';
  if (typeof value === 'number') return numberText(value, column);
  const text = printable(String(value));
  return text.length > WIDEST_CELL ? `${text.slice(0, WIDEST_CELL - 1).replace(/\p{Cs}$/u, '')}…` : text;
}

/** Lays rows out as they come. The header is printed again whenever the columns have had to change. */
export class TableLayout {
  readonly #columns = new Map<string, Column>();
  readonly #room: number;
  #header = '';

  constructor(room = Infinity) {
    this.#room = room;
  }

  lines(rows: readonly Row[]): string[] {
    if (rows.length === 0) return [];
    this.#measure(rows);
    const { columns, hidden } = this.#fitting();
    const lineOf = (text: (column: Column) => string) => {
      const cells = columns.map((each) => {
        const cell = text(each);
        return each.numeric ? padding(cell, each.width) + cell : cell + padding(cell, each.width);
      });
      return cells.join(GAP).trimEnd();
    };
    const lines = rows.map((row) => lineOf((column) => cellText(row.get(column.name), column)));
    const header = lineOf(({ name }) => printable(name));
    if (header === this.#header) return lines;
    const above = this.#header ? [''] : [];
    if (hidden > 0) above.push(`(${hidden} more columns do not fit. A pipe or --out gets them all.)`);
    this.#header = header;
    return [...above, header, lineOf(({ width }) => '-'.repeat(width)), ...lines];
  }

  #measure(rows: readonly Row[]): void {
    for (const row of rows) {
      for (const [name, value] of row) {
        const column = this.#columns.get(name) ?? {
          name,
          width: widthOf(printable(name)),
          numeric: false,
          decimals: 0,
        };
        this.#columns.set(name, column);
        if (typeof value !== 'number' || isTime(name, value)) continue;
        column.numeric = true;
        while (column.decimals < MOST_DECIMALS && Number(value.toFixed(column.decimals)) !== value) column.decimals++;
      }
    }
    for (const column of this.#columns.values()) {
      for (const row of rows) column.width = Math.max(column.width, widthOf(cellText(row.get(column.name), column)));
    }
  }

  /** A record's first columns tend to identify it, and its last to be the results, so those between go first. */
  #fitting(): { columns: Column[]; hidden: number } {
    const columns = [...this.#columns.values()];
    let width = columns.reduce((sum, column) => sum + column.width + GAP.length, -GAP.length);
    while (width > this.#room && columns.length > 8) {
      width -= columns.splice(Math.floor((columns.length - 4) / 2), 1)[0].width + GAP.length;
    }
    return { columns, hidden: this.#columns.size - columns.length };
  }
}
