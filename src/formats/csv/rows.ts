// CSV's syntax: where rows and cells start and end. A quote is special only at the start of a cell.
const [SPACE, QUOTE, BYTE_ORDER_MARK] = [32, 34, 0xfeff];

/** The index of the quote that opens the cell at `at`, or -1. People type a space after a delimiter. */
export function openingQuote(text: string, at: number, delimiter: string): number {
  let start = at;
  if (delimiter !== ' ') while (text.charCodeAt(start) === SPACE) start++;
  return text.charCodeAt(start) === QUOTE ? start : -1;
}

/** The index of the quote that closes the cell, or -1. */
export function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text.charCodeAt(at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

export interface Rows {
  readonly starts: number[];
  /** Before the line's end. */
  readonly ends: number[];
  /** The line that each row starts on, from 0, and then the number of lines in all whole rows. */
  readonly lines: number[];
  /** Whether the text ends inside a quoted cell. That row is left out. */
  readonly open: boolean;
}

function opensCell(text: string, quote: number, rowStart: number, delimiter: string): boolean {
  let at = quote;
  if (delimiter !== ' ') while (at > rowStart && text.charCodeAt(at - 1) === SPACE) at--;
  return at === rowStart || text[at - 1] === delimiter;
}

export function splitRows(text: string, delimiter: string): Rows {
  const [starts, ends, lines]: number[][] = [[], [], [0]];
  const find = (mark: string, from: number) => {
    const at = text.indexOf(mark, from);
    return at < 0 ? text.length : at;
  };
  let quote = find('"', 0);
  for (let start = 0, line = 0; start < text.length; ) {
    // Joining files leaves one at the start of a row.
    if (text.charCodeAt(start) === BYTE_ORDER_MARK) start++;
    let end = find('\n', start);
    for (; quote < end; quote = find('"', quote + 1)) {
      if (!opensCell(text, quote, start, delimiter)) continue;
      quote = closingQuote(text, quote);
      if (quote < 0) return { starts, ends, lines, open: true };
      for (; end < quote; end = find('\n', end + 1)) line++;
    }
    const next = end + 1;
    while (end > start && text.charCodeAt(end - 1) === 13) end--;
    starts.push(start);
    ends.push(end);
    lines.push(++line);
    start = next;
  }
  return { starts, ends, lines, open: false };
}

/** Where the cell that goes on at `from` ends: at a delimiter, or at `end`. */
export function endOfCell(text: string, from: number, end: number, delimiter: number): number {
  let at = from;
  while (at < end && text.charCodeAt(at) !== delimiter) at++;
  return at;
}

/** A row's cells as trimmed text. It is for the header and the sample, and forgives misplaced quotes. */
export function cellsOf(row: string, delimiter: string): string[] {
  const cells: string[] = [];
  for (let at = 0; at <= row.length; ) {
    const opening = openingQuote(row, at, delimiter);
    const closing = opening < 0 ? -1 : closingQuote(row, opening);
    const end = endOfCell(row, Math.max(at, closing), row.length, delimiter.charCodeAt(0));
    const quoted = closing >= 0 && row.slice(closing + 1, end).trim() === '';
    cells.push((quoted ? row.slice(opening + 1, closing).replaceAll('""', '"') : row.slice(at, end)).trim());
    at = end + 1;
  }
  return cells;
}

/** Those that are detected. On a tie the earlier wins: a comma is the likeliest to stand inside a cell. */
export const DELIMITERS = ['\t', ';', ',', '|'];

/** With `\"` and `\\` in quoted cells rewritten as RFC 4180 has them. A cell that the text cuts off stays open. */
export function withoutBackslashes(text: string, delimiter?: string): string {
  const marks = (delimiter ? [delimiter] : DELIMITERS)
    .map((mark) => `\\u{${mark.charCodeAt(0).toString(16)}}`)
    .join('');
  const quoted = new RegExp(`"(?<=(?:^|[\\n\\ufeff${marks}]) *")[^"\\\\]*(?:(?:\\\\.|"")[^"\\\\]*)*"?`, 'gsu');
  return text.replace(quoted, (cell) => cell.replace(/\\(["\\])/g, (_, own) => (own === '"' ? '""' : own)));
}

/** For a message about a row whose quotes went wrong. */
export const backslashHint = (row: string): string =>
  row.includes('\\"') ? ' (if a backslash escapes its quotes, pass --escape backslash)' : '';

/** The cells of each whole row of a sample. */
export function tableOf(sample: string, delimiter: string, limit = Number.POSITIVE_INFINITY): string[][] {
  const { starts, ends } = splitRows(sample, delimiter);
  return starts.slice(0, limit).map((start, row) => cellsOf(sample.slice(start, ends[row]), delimiter));
}
