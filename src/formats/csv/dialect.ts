// Finds a table's delimiter and its header in a sample of its first rows.
import { ThalwegError } from '../../base/errors.ts';
import { looksLikeDate } from '../time/time.ts';
import { isMissingAmount } from './cells.ts';
import { parseNumber } from './numbers.ts';
import { DELIMITERS, tableOf } from './rows.ts';

const MAX_TITLE_ROWS = 30;

/** `Signed Date`, `signed_date` and `signeddate` are one name. */
export const looseName = (name: string): string =>
  name
    .toLowerCase()
    .normalize()
    .replace(/[\s_-]/g, '');

export const isAmount = (cell: string): boolean => (parseNumber(cell, '.') ?? parseNumber(cell, ',')) !== undefined;
const isDatum = (cell: string) => (/\d/.test(cell) && isAmount(cell)) || looksLikeDate(cell);

/** The number of cells up to the last that is filled. */
export const reachOf = (row: readonly string[]): number => row.findLastIndex((cell) => cell !== '') + 1;

/** The most frequent, and on a tie the greatest. */
function modeOf(values: readonly number[]): { value: number; share: number } {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const [value, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
  return { value, share: count / Math.max(1, values.length) };
}

export function checkedDelimiter(given: string): string {
  const delimiter = given === '\\t' || given.toLowerCase() === 'tab' ? '\t' : given;
  if (/^[^"\r\n\d.]$/.test(delimiter)) return delimiter;
  const remedy = 'Give one character, such as ";", or the word tab.';
  throw new ThalwegError('usage', `${JSON.stringify(given)} can't be a delimiter.`, remedy);
}

/** The delimiter that a first line such as `sep=;` declares. */
export const declaredDelimiter = (sample: string): string | undefined => /^"?sep=([^"\r\n\d.])/i.exec(sample)?.[1];

/** The delimiter that cuts most rows into the same number of cells, with the share of those rows. */
export function detectDelimiter(sample: string, known: ReadonlySet<string>): { delimiter: string; share: number } {
  const scored = DELIMITERS.filter((delimiter) => sample.includes(delimiter)).map((delimiter) => {
    const rows = tableOf(sample, delimiter, 200).filter((row) => reachOf(row) > 0);
    const { value: width, share } = modeOf(rows.map((row) => row.length).filter((length) => length > 1));
    const split = rows.filter((row) => row.length > 1);
    const named = Math.max(0, ...split.slice(0, MAX_TITLE_ROWS).map((row) => countKnown(row, known)));
    const holdsQuotes = split.some((row) => row.some((cell) => cell[0] === '"'));
    const fitting = (share * split.length) / Math.max(1, rows.length);
    return { delimiter, width, named, share: holdsQuotes ? fitting * 0.99 : fitting };
  });
  const [best] = scored.sort((a, b) => b.named - a.named || b.share - a.share || b.width - a.width);
  return best && (best.named > 0 || best.share >= 0.5) ? best : { delimiter: ',', share: 0 };
}

function countKnown(row: readonly string[], known: ReadonlySet<string>): number {
  // Most cells of a sample are plain numbers, which have only one spelling.
  const loose = row.map((cell) => (known.size === 0 || /^[\d.]*$/.test(cell) ? cell : looseName(cell)));
  return new Set(loose.filter((name) => name !== '' && known.has(name))).size;
}

/** The index of the header among the rows, past titles, comments and empty rows. It is -1 if all are empty. */
export function findHeader(rows: readonly string[][], known: ReadonlySet<string>): number {
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const named = top.map((row) => countKnown(row, known));
  const reaches = rows.map(reachOf);
  const width = modeOf(reaches.filter((reach) => reach > 0)).value;
  const most = Math.max(0, ...named);
  const isWords = (index: number) => reaches[index] >= width && !rows[index].some(isDatum);
  // One known name alone may be a word of a title, or a value.
  const byName = named.findIndex((count, index) => count === most && (most > 1 || (most > 0 && isWords(index))));
  if (byName >= 0) return byName;

  const filled = [...rows.keys()].filter((index) => reaches[index] > 0);
  const isTitle = (index: number, place: number) => {
    const [next, afterNext] = [filled[place + 1], filled[place + 2]];
    if (next === undefined || place >= MAX_TITLE_ROWS) return false;
    const later = filled.slice(place + 1, place + 1 + MAX_TITLE_ROWS);
    const full = later.find((each) => reaches[each] >= width);
    const headerFollows = full !== undefined && isWords(full);
    if (reaches[index] === 1 && width > 1) return headerFollows || width > 2;
    // A short header above rows of words would look the same, so more must speak for a title.
    if (reaches[index] < width) {
      return (
        headerFollows && (reaches.slice(index, full).includes(0) || later.some((each) => rows[each].some(isDatum)))
      );
    }
    if (/^#(\s|$)/.test(rows[index][0]) && rows[index][0].length > 1) return headerFollows;
    const typesChange =
      isWords(next) && !rows[next].slice(0, width).some(isMissingAmount) && rows[afterNext]?.some(isDatum);
    return Boolean(typesChange) && (next > index + 1 || rows[index].some(isDatum));
  };
  return filled.find((index, place) => !isTitle(index, place)) ?? -1;
}

const kindOf = (cell: string) => (looksLikeDate(cell) ? 'date' : isDatum(cell) ? 'number' : 'word');

/** The index of a row above the header at `at` that may be a record or the real header, or -1. */
export function skippedRecord(rows: readonly string[][], at: number, isNamed: boolean): number {
  const width = reachOf(rows[at]);
  const body = rows.slice(at + 1, at + 200).filter((row) => reachOf(row) > 0);
  const fitsColumn = (cell: string, column: number) => {
    const below = body.map((row) => row[column] ?? '').filter((each) => !isMissingAmount(each));
    return isMissingAmount(cell) || below.length === 0 || below.some((each) => kindOf(each) === kindOf(cell));
  };
  return rows.slice(0, at).findIndex((row, index) => {
    const reach = reachOf(row);
    if (row.length < width || reach > width || reach < Math.min(2, width) || /^#(\s|$)/.test(row[0])) return false;
    const standsApart = rows.slice(index, at).some((each) => reachOf(each) === 0);
    if (reach < width) return !standsApart && row.every(fitsColumn);
    return row.every(fitsColumn) || !(isNamed || (standsApart && row.some(isDatum)));
  });
}

/** Whether a row has the header's names in another order. */
export const isReordered = (row: readonly string[], header: readonly string[]): boolean =>
  row.length === header.length &&
  row.every((cell) => header.includes(cell)) &&
  header.every((cell) => row.includes(cell)) &&
  row.join() !== header.join();

export function reorderedHeader(place: string): ThalwegError {
  const remedy = 'Keep the joined files apart, and give their folder or a glob.';
  return new ThalwegError('input', `${place} repeats its header with the columns in another order.`, remedy);
}

/** Whether a supposed header has numbers and dates just where the next row has them. Years can be names. */
export function looksLikeData(header: readonly string[], next: readonly string[] | undefined): boolean {
  const data = header.filter(isDatum);
  if (data.length === 0 || (data.length < header.length && data.every((cell) => /^(19|20)\d\d$/.test(cell)))) {
    return false;
  }
  if (header.length > 2 && header.filter((cell) => cell !== '').every((cell, index) => cell === String(index))) {
    return false;
  }
  const agrees = (cell: string, index: number) => {
    const below = next?.[index] ?? '';
    return isMissingAmount(cell) || isMissingAmount(below) || isDatum(cell) === isDatum(below);
  };
  return header.every(agrees) && !(header.length > 3 && !isDatum(header[0]) && header.slice(1).every(looksLikeDate));
}
