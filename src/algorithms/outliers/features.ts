// Decides, from a sample of rows, which columns are features and how each is read.
import { z } from 'zod';
import { preview, ThalwegError } from '../../base/errors.ts';
import { categoryIn, cellOf, isPlaceholder, looseName, numberIn, type Row } from './cells.ts';
import { select } from './sampling.ts';

export const featureParams = {
  features: z.array(z.string()).min(1).optional().describe('The columns to learn from; by default, all usable ones'),
  exclude: z.array(z.string()).default([]).describe('Columns to leave out'),
};

export interface FeatureChoice {
  features?: readonly string[];
  exclude: readonly (string | undefined)[];
}

export interface Features {
  names: string[];
  /** Each feature's median, or the place of its commonest category. It stands in for a missing number. */
  centre: Float64Array;
  /** The place of a category that the sample did not hold: beyond all others. */
  unseen: number;
  /** For a feature of categories, each one's place on a line, from the commonest up. Null for a feature of numbers. */
  categories: (Map<string, number> | null)[];
  /** Every column of the sample, feature or not. */
  columns: string[];
}

/** The label, the usual names of a time, and the fields that `feed` adds. */
const BOOKKEEPING = ['label', 'ts', 'time', 'timestamp', 'utc', 'uuid', 'sequence_id', 'index'];
/** Where both of the first two are there, the rows are a detector's own output. */
const VERDICT = ['score', 'anomaly', 'version'];
const DATE = /^\d{4}-\d\d-\d\d/;
const MOST_CATEGORIES = 1000;

const isAmong = (names: readonly string[], name: string) => names.some((each) => looseName(each) === looseName(name));

/** Whether a column, one of `columns`, is no feature unless it is named as one. */
export const isBookkeeping = (name: string, columns: readonly string[]): boolean =>
  isAmong(BOOKKEEPING, name) || (isAmong(VERDICT, name) && columns.includes('score') && columns.includes('anomaly'));

interface Column {
  name: string;
  usable: boolean;
  centre: number;
  categories: Map<string, number> | null;
}

export function chooseFeatures(rows: readonly Row[], { features, exclude }: FeatureChoice): Features {
  const columns = columnsOf(rows);
  const listed = `The columns are ${preview(columns, 600)}.`;
  const columnFor = (name: string) =>
    columns.includes(name) ? name : columns.find((column) => looseName(column) === looseName(name));
  const absent = features?.find((name) => columnFor(name) === undefined);
  if (absent !== undefined) {
    const problem = `The feature "${absent}" is in none of the rows to learn from.`;
    throw new ThalwegError('input', problem, `${listed} Name some of those in "features".`);
  }

  const named =
    features?.flatMap((name) => columnFor(name) ?? []) ?? columns.filter((name) => !isBookkeeping(name, columns));
  const excluded = exclude.flatMap((name) => (name === undefined ? [] : (columnFor(name) ?? [])));
  const wanted = [...new Set(named)].filter((name) => !excluded.includes(name));
  const chosen = survey(rows, wanted).filter(({ usable }) => usable || features !== undefined);
  if (chosen.length === 0) {
    const problem = 'The rows to learn from have no column of numbers or categories, labels, times and ids aside.';
    throw new ThalwegError('input', problem, `${listed} Name the ones to use in "features", or exclude fewer.`);
  }
  return {
    names: chosen.map(({ name }) => name),
    centre: Float64Array.from(chosen, ({ centre }) => centre),
    unseen: Math.log(2 * rows.length) + 1,
    categories: chosen.map(({ categories }) => categories),
    columns,
  };
}

/** Sorted, so that a model does not depend on the order in which a format gives the fields, or on their case. */
function columnsOf(rows: readonly Row[]): string[] {
  const names = new Set<string>();
  let previous: string[] = [];
  for (const row of rows) {
    const keys = Object.keys(row);
    for (let i = 0; i < keys.length; i++) if (keys[i] !== previous[i]) names.add(keys[i]);
    previous = keys;
  }
  const compare = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);
  return [...names].sort((a, b) => compare(a.toLowerCase(), b.toLowerCase()) || compare(a, b));
}

/** A column holds numbers unless most of its values are text. It goes row by row, since rows lie far apart in memory. */
function survey(rows: readonly Row[], names: readonly string[]): Column[] {
  const tallies = names.map((name) => ({ name, numbers: new Float64Array(rows.length), count: 0, texts: 0 }));
  for (const row of rows) {
    for (const tally of tallies) {
      const cell = row[tally.name];
      const number = numberIn(cell);
      if (!Number.isNaN(number)) tally.numbers[tally.count++] = number;
      else if (typeof cell === 'string' && !isPlaceholder(cell)) tally.texts++;
    }
  }
  return tallies.map(({ name, numbers, count, texts }) => {
    if (texts > count) return surveyCategories(rows, name);
    const median = count > 0 ? select(numbers.subarray(0, count), count >> 1) : 0;
    return { name, usable: count > 0, centre: median + 0, categories: null };
  });
}

/** A category's place is its surprise, so the rare lie far out. Its rank keeps equally common ones apart. */
function surveyCategories(rows: readonly Row[], name: string): Column {
  const counts = new Map<string, number>();
  for (const row of rows) {
    const category = categoryIn(row[name]);
    counts.set(category, (counts.get(category) ?? 0) + 1);
  }
  const ranked = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
  const kept = ranked.slice(0, MOST_CATEGORIES);

  const present = rows.length - (counts.get('') ?? 0);
  const singletons = ranked.filter(([, count]) => count === 1).length;
  const identifies = ranked.length > MOST_CATEGORIES || (singletons > 8 && singletons > present / 2);
  const dates = kept.every(([category]) => category === '' || DATE.test(category));
  return {
    name,
    usable: !identifies && !dates,
    centre: Math.log(rows.length / kept[0][1]),
    categories: new Map(kept.map(([text, count], rank) => [text, Math.log(rows.length / count) + rank / kept.length])),
  };
}

/** Writes a row's features as finite numbers into `point`, from `at` on. */
export function readPoint(features: Features, row: Row, point: Float64Array, at = 0): void {
  const { names, centre, unseen, categories } = features;
  let absent = 0;
  for (let i = 0; i < names.length; i++) {
    let cell = row[names[i]];
    if (cell === undefined) cell = cellOf(row, names[i]);
    const places = categories[i];
    const number = places === null ? numberIn(cell) : (places.get(categoryIn(cell)) ?? unseen);
    point[at + i] = Number.isNaN(number) ? centre[i] : number;
    if (cell === undefined) absent++;
  }
  if (absent === names.length) refuseOtherData(features, row);
}

/** The rows' points, one after the other. */
export function readPoints(features: Features, rows: readonly Row[]): Float64Array {
  const width = features.names.length;
  const points = new Float64Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) readPoint(features, rows[i], points, i * width);
  return points;
}

/** A row with other columns in place of all the features is not one with missing values: it is the wrong input. */
export function refuseOtherData({ names, columns }: Features, row: Row): void {
  if (Object.keys(row).every((name) => isAmong(columns, name) || isAmong(BOOKKEEPING, name))) return;
  throw new ThalwegError(
    'input',
    `The record ${preview(row)} has none of the features ${preview(names)}.`,
    'Score records that have the columns of those that were learnt from.',
  );
}

export interface Range {
  low: number;
  high: number;
}

/** Each feature's range in the points. A constant feature is given one around its value, so that it can be cut. */
export function rangesOf(points: Float64Array, width: number): Range[] {
  return Array.from({ length: width }, (_, feature) => {
    let [low, high] = [Infinity, -Infinity];
    for (let at = feature; at < points.length; at += width) {
      low = Math.min(low, points[at]);
      high = Math.max(high, points[at]);
    }
    const margin = low < high ? 0 : (Math.abs(low) || 1) / 2;
    return { low: low - margin, high: high + margin };
  });
}
