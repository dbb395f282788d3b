// Settles, once for a file, what its columns are called and how each is read.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { CsvOptions } from '../../dsl/format.ts';
import { checkColumnCount } from '../limits.ts';
import { ANY, type Field, type Shape, shapeOf } from '../schema-shape.ts';
import type { ReadOptions } from '../settings.ts';
import { dateOrderOf, looksLikeDate } from '../time.ts';
import { type CellReader, cellReader, FORMULA, isBoolean, isMissingAmount, timeReader } from './cells.ts';
import {
  checkedDelimiter,
  declaredDelimiter,
  detectDelimiter,
  findHeader,
  isAmount,
  looksLikeData,
  looseName,
  reachOf,
} from './dialect.ts';
import { bareAmount, type DecimalMark, isIdentifier, looksLikeAmount, markShownBy } from './numbers.ts';
import { tableOf } from './rows.ts';

export interface ColumnLayout {
  /** Undefined for a column that is left out. */
  readonly name: string | undefined;
  readonly read: CellReader;
  /** The decimal mark with which plain digits may be read at once. It is 0 for whole numbers only, and -1 for none. */
  readonly quickMark: number;
}

export interface Layout {
  readonly delimiter: string;
  /** The number of rows before the first record. */
  readonly skip: number;
  /** The header as it stands, if there is one. */
  readonly header: readonly string[] | undefined;
  readonly columns: readonly ColumnLayout[];
}

/** The names that the pipeline asks for, by their loose spelling. */
export function knownNames({ schema, timeField }: ReadOptions): Map<string, string> {
  const names = [...(shapeOf(schema)?.fields.keys() ?? []), ...(timeField === undefined ? [] : [timeField])];
  return new Map(names.map((name) => [looseName(name), name]));
}

/** An exact match goes first. A repeated name gets a number, so that no column hides another. */
function namesOf(header: readonly string[], known: Map<string, string>, shape: Shape | undefined): string[] {
  const own = header.map((cell) => (cell[0] === "'" && FORMULA.test(cell) ? cell.slice(1) : cell));
  const [present, taken] = [new Set(own), new Set<string>()];
  const repeats = new Map<string, number>();
  return own.map((cell, index) => {
    const match = shape?.fields.has(cell) ? cell : known.get(looseName(index === 0 ? cell.replace(/^#/, '') : cell));
    const base = match !== undefined && !present.has(match) ? match : cell || (index > 0 ? `column_${index + 1}` : '');
    let name = base;
    while (taken.has(name) || (name !== base && present.has(name))) {
      repeats.set(base, (repeats.get(base) ?? 1) + 1);
      name = `${base}_${repeats.get(base)}`;
    }
    taken.add(name);
    return name;
  });
}

function checkRequired(names: readonly (string | undefined)[], file: string, options: ReadOptions): void {
  const required = [...(shapeOf(options.schema)?.fields ?? [])].filter(([, { optional }]) => !optional);
  const wanted = new Set([...required.map(([name]) => name), options.timeField]);
  const absent = [...wanted].filter((name) => name !== undefined && !names.includes(name));
  if (absent.length === 0) return;
  const list = (all: readonly unknown[]) =>
    all
      .slice(0, 20)
      .map((name) => preview(name, 40))
      .join(', ') + (all.length > 20 ? ', …' : '');
  throw new ThalwegError(
    'input',
    `${file} has no column ${list(absent)}. Its columns are ${list(names.filter((name) => name !== undefined))}.`,
    'Rename them, or --set the parameter that names the column. A file with no header takes --columns, ' +
      'and one with an unusual delimiter --delimiter.',
  );
}

/** A spreadsheet may export a date as a count of days, which must not pass for milliseconds of 1 January 1970. */
function checkNotSerial(name: string, cells: readonly string[], file: string): void {
  const isSerial = (cell: string) => /^[34]\d{4}(?:[.,]\d+)?$/.test(cell);
  if (cells.length === 0 || !cells.every(isSerial)) return;
  if (!/date|day/i.test(name) && !cells.some((cell) => /[.,]\d{4}/.test(cell))) return;
  throw new ThalwegError(
    'input',
    `${file}: ${preview(name)} holds numbers such as ${cells[0]}, which look like a spreadsheet's counts of days.`,
    'Format the column as a date, and export it again. If they are milliseconds, give from() a function as its time.',
  );
}

/** Where both text and numbers would do, a column of ids or mostly of words is text throughout. */
function narrowed(field: Field, cells: readonly string[]): Field {
  if (!field.kinds.has('string') || field.kinds.has('json')) return field;
  const present = cells.filter((cell) => !isMissingAmount(cell));
  const words = present.filter(
    (cell) => !isAmount(looksLikeAmount(cell) ? bareAmount(cell) : cell) && !isBoolean(cell),
  ).length;
  const padded =
    present.some((cell) => isIdentifier(cell) || cell.startsWith('="')) &&
    !present.some((cell) => /^-?\d+[.,]\d+$/.test(cell));
  return words > present.length / 2 || padded ? { ...field, kinds: new Set(['string']) } : field;
}

function marksShownBy(cells: readonly string[]): Record<DecimalMark, number> {
  const marks = cells.map((cell) => (/[.,]/.test(cell) ? markShownBy(bareAmount(cell)) : undefined));
  return { '.': marks.filter((mark) => mark === '.').length, ',': marks.filter((mark) => mark === ',').length };
}

/** Each column's decimal mark: its own where its cells agree, and otherwise the file's. */
function marksOf(fields: readonly Field[], cells: readonly string[][], delimiter: string) {
  const shown = fields.map((field, index) => marksShownBy(field.kinds.has('number') ? cells[index] : []));
  const total = (mark: DecimalMark) => shown.reduce((sum, each) => sum + each[mark], 0);
  const [dots, commas] = [total('.'), total(',')];
  return shown.map((own, index): DecimalMark | undefined => {
    if (own['.'] > 0 && own[','] === 0) return '.';
    if (own[','] > 0 && own['.'] === 0 && !fields[index].kinds.has('string')) return ',';
    if (dots !== commas) return dots > commas ? '.' : ',';
    // Semicolons are the habit of countries that write a decimal comma, so with them 1.234 could be either.
    if (delimiter === ',') return '.';
    return delimiter === ';' || cells[index].some((cell) => cell.includes(',')) ? undefined : '.';
  });
}

function findTable(sample: string, file: string, csv: CsvOptions, options: ReadOptions) {
  const { settings } = options;
  const known = new Set(knownNames(options).keys());
  const declared = declaredDelimiter(sample);
  const given = csv.delimiter ?? settings.delimiter ?? declared;
  let delimiter = given === undefined ? detectDelimiter(sample, known).delimiter : checkedDelimiter(given);
  const rowsBy = (mark: string) => tableOf(sample, mark).map((row, index) => (declared && index === 0 ? [] : row));
  // The commas of a single column are decimal marks or thousands separators.
  if (given === undefined && delimiter === ',' && (settings.columns?.length ?? 1) === 1) {
    const [first, ...rest] = rowsBy(';').filter((row) => reachOf(row) > 0);
    const amounts = rest.every((row) => row.length === 1 && (isAmount(row[0]) || isMissingAmount(row[0])));
    const split = rowsBy(',').some((row) => row.length > 1);
    if (first && split && amounts && (settings.columns || !first[0].includes(','))) delimiter = ';';
  }
  const rows = rowsBy(delimiter);

  if (settings.columns) {
    const first = rows.findIndex((row) => reachOf(row) > 0);
    const repeats = settings.columns.every((name, index) => looseName(name) === looseName(rows[first]?.[index] ?? ''));
    const skip = repeats ? first + 1 : declared ? 1 : 0;
    return { delimiter, skip, header: undefined, titles: settings.columns, rows: rows.slice(skip) };
  }
  const at = findHeader(rows, known);
  if (at < 0) return undefined;
  const header = rows[at];
  const body = rows.slice(at + 1).filter((row) => reachOf(row) > 0);
  if (!header.some((cell) => known.has(looseName(cell))) && looksLikeData(header, body[0])) {
    const problem = `${file} seems to have no header: its first row is ${preview(header.join(delimiter), 80)}.`;
    throw new ThalwegError('input', problem, `Name its ${header.length} column(s) with --columns NAME,NAME,…`);
  }
  const width = body.reduce((most, row) => Math.max(most, reachOf(row)), reachOf(header));
  return { delimiter, skip: at + 1, header, titles: header.slice(0, width), rows: body };
}

/** Undefined if the sample has no header. */
export function layoutOf(sample: string, file: string, csv: CsvOptions, options: ReadOptions): Layout | undefined {
  const table = findTable(sample, file, csv, options);
  if (!table) return undefined;
  const { delimiter, skip, header, titles } = table;
  checkColumnCount(titles.length, file);
  const { timeField } = options;
  const [shape, known] = [shapeOf(options.schema), knownNames(options)];
  const rows = table.rows.filter((row) => row.length >= titles.length && reachOf(row) <= titles.length);
  const cells = titles.map((_, index) => rows.map((row) => row[index]));

  const names: (string | undefined)[] = namesOf(titles, known, shape);
  if (names[0] === '' && names.length > 1 && !known.has('')) {
    // pandas and R write a table's index as a first column without a name: times, or the numbers of the rows.
    const counts =
      cells[0].length > 1 && cells[0].every((cell, row) => cell === String(row + Number(cells[0][0] === '1')));
    if (timeField !== undefined && !names.includes(timeField) && !counts) names[0] = timeField;
    else if (counts) names[0] = undefined;
  }
  checkRequired(names, file, options);
  if (timeField !== undefined) checkNotSerial(timeField, cells[names.indexOf(timeField)], file);

  const fields = names.map((name, index) =>
    name === timeField ? ANY : narrowed(shape?.fields.get(name ?? '') ?? shape?.rest ?? ANY, cells[index]),
  );
  const decimal = csv.decimal ?? options.settings.decimal;
  const marks = decimal ? names.map(() => decimal) : marksOf(fields, cells, delimiter);
  const orders = new Set(
    cells
      .flat()
      .filter(looksLikeDate)
      .flatMap((cell) => dateOrderOf(cell) ?? []),
  );
  const inferred = !options.settings.dateOrder && orders.size === 1;
  const settings = inferred ? { ...options.settings, dateOrder: [...orders][0] } : options.settings;

  const columns = names.map((name, index): ColumnLayout => {
    const column = { name: name ?? '', field: fields[index], mark: marks[index] };
    const isTime = name !== undefined && name === timeField;
    const quick = column.field.kinds.has('number') && column.field.words.length === 0;
    const quickMark = !quick ? -1 : column.mark && column.mark !== delimiter ? column.mark.charCodeAt(0) : 0;
    return { name, quickMark, read: isTime ? timeReader(column, settings, inferred) : cellReader(column, settings) };
  });
  return { delimiter, skip, header, columns };
}
