// Settles, once for a file, what its columns are called and how each is read.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { CsvOptions } from '../../dsl/format.ts';
import type { ColumnGuess, FileInput } from '../file-format.ts';
import { checkColumnCount } from '../limits.ts';
import { ANY, type Field, NAME, type Shape, shapeOf } from '../schema-shape.ts';
import type { ReadOptions } from '../settings.ts';
import { isPattern } from '../time/time-format.ts';
import { type CellReader, type Column, cellReader, FORMULA, isMissingAmount, timeReader } from './cells.ts';
import { guessColumns, takesNames } from './column-guess.ts';
import {
  checkedDelimiter,
  declaredDelimiter,
  detectDelimiter,
  findHeader,
  isAmount,
  isReordered,
  looksLikeData,
  looseName,
  reachOf,
  reorderedHeader,
  skippedRecord,
} from './dialect.ts';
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
  /** The header as it stands, or as `--columns` gives it. */
  readonly header: readonly string[];
  readonly columns: readonly ColumnLayout[];
}

/** The names that the pipeline asks for, by their loose spelling. */
function knownNames({ schema, timeField }: ReadOptions): Map<string, string> {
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
  const absent = [...wanted].filter(
    (name) => name !== undefined && !names.includes(name) && !names.includes(name.split('.')[0]),
  );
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

function findTable(sample: string, file: string, csv: CsvOptions, options: ReadOptions) {
  const { settings } = options;
  const known = new Set(knownNames(options).keys());
  const declared = declaredDelimiter(sample);
  const given = csv.delimiter ?? settings.delimiter ?? declared;
  let delimiter = given === undefined ? detectDelimiter(sample, known).delimiter : checkedDelimiter(given);
  const { skipRows } = settings;
  const before = Math.max(skipRows ?? 0, declared ? 1 : 0);
  const rowsBy = (mark: string) => tableOf(sample, mark).map((row, index) => (index < before ? [] : row));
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
    const skip = repeats ? first + 1 : before;
    const header = repeats ? rows[first] : settings.columns;
    const body = rows.slice(skip).filter((row) => row.join() !== header.join());
    return { delimiter, skip, header, titles: settings.columns, rows: body };
  }
  const at = skipRows === undefined ? findHeader(rows, known) : rows.findIndex((row) => reachOf(row) > 0);
  if (at < 0) return undefined;
  const header = rows[at];
  const body = rows.slice(at + 1).filter((row) => reachOf(row) > 0);
  const isNamed = header.some((cell) => known.has(looseName(cell)));
  if (!isNamed && skipRows === undefined && looksLikeData(header, body[0])) {
    const problem = `${file} seems to have no header: its first row is ${preview(header.join(delimiter), 80)}.`;
    const remedy = `Name its ${header.length} column(s) with --columns NAME,NAME,…, or pass --skip-rows ${at} if that is the header.`;
    throw new ThalwegError('input', problem, remedy);
  }
  const skipped = skippedRecord(rows, at, isNamed);
  if (skipped >= 0) {
    throw new ThalwegError(
      'input',
      `${file}: row ${at + 1} looks like the header, but row ${skipped + 1} above it fits the table too: ${preview(rows[skipped].join(delimiter), 80)}.`,
      `Pass --skip-rows ${at} if the rows above are titles, --skip-rows ${skipped} if that row is the header, or --columns if it is a record.`,
    );
  }
  if (body.some((row) => isReordered(row, header))) throw reorderedHeader(file);
  const width = body.reduce((most, row) => Math.max(most, reachOf(row)), reachOf(header));
  return { delimiter, skip: at + 1, header, titles: header.slice(0, width), rows: body };
}

const asText = (field: Field): Field => ({ ...field, kinds: new Set(['string']) });

/** Undefined if the sample has no header. It adds what it guesses to the input's `guesses`. */
export function layoutOf(
  sample: string,
  { name: file, guesses = {}, added = [] }: Omit<FileInput, 'bytes'>,
  csv: CsvOptions,
  options: ReadOptions,
): Layout | undefined {
  const table = findTable(sample, file, csv, options);
  if (!table) return undefined;
  const { delimiter, skip, header, titles } = table;
  checkColumnCount(titles.length, file);
  const { timeField, settings, report } = options;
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
  checkRequired([...names, ...added], file, options);

  const sampled = names.map((name = '', index) => {
    const isKey = options.keyField !== undefined && looseName(name) === looseName(options.keyField);
    const declared = name === timeField ? ANY : (shape?.fields.get(name) ?? (isKey ? NAME : undefined));
    const dropped = !declared && Boolean(shape?.closed) && !options.keepsAll;
    return { name, field: declared ?? shape?.rest ?? ANY, cells: cells[index], dropped };
  });
  const decimal = csv.decimal ?? settings.decimal;
  const all = new Map<string, ColumnGuess>(guesses.columns);
  const earlier = (name: string) => all.get(name);
  const guessed = guessColumns(sampled, {
    file,
    delimiter,
    decimal,
    dateOrder: settings.dateOrder,
    timeField,
    patterned: isPattern(settings.timeFormat),
    earlier,
  });
  for (const [index, { name }] of sampled.entries()) all.set(name, guessed[index]);
  guesses.columns = [...all];

  report?.('delimiter', JSON.stringify(delimiter));
  report?.(
    'header',
    settings.columns ? 'given by --columns' : `row ${skip}${skip > 1 ? ', below rows that are skipped' : ''}`,
  );
  const columns = sampled.map(({ name, field, dropped }, index): ColumnLayout => {
    const { text, mark = decimal, assumed, order } = guessed[index];
    // A column that was empty in the sample may yet turn out to be text.
    const mayBeText = text === undefined && name !== timeField && field.kinds.has('string');
    const markIs = decimal || dropped || mayBeText ? undefined : assumed ? 'assumed' : 'shown';
    const column: Column = {
      name,
      field: text ? asText(field) : field,
      mark,
      markIs,
      order,
      names: !text && takesNames(field),
    };
    const isTime = name === timeField;
    const quick =
      column.field.kinds.has('number') && field.words.length === 0 && !(isTime && isPattern(settings.timeFormat));
    const quickMark = !quick ? -1 : mark && mark !== delimiter && !column.names ? mark.charCodeAt(0) : 0;
    if (order) report?.(`column ${name}`, `${order === 'dmy' ? 'day' : 'month'} first`);
    else if (mark === ',' && quick) report?.(`column ${name}`, 'decimal comma');
    return { name: names[index], quickMark, read: (isTime ? timeReader : cellReader)(column, settings) };
  });
  return { delimiter, skip, header, columns };
}
