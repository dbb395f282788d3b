import { ThalwegError } from '../../base/errors.ts';
import type { CsvOptions } from '../../dsl/format.ts';
import { blocksOf, linesAt, sampleOf } from '../bytes/blocks.ts';
import { checkedText, decodeText } from '../bytes/encoding.ts';
import type { Chunk, FileInput } from '../file-format.ts';
import { MAX_RECORD_BYTES, recordTooLarge } from '../limits.ts';
import type { ReadOptions } from '../settings.ts';
import { Contradiction } from './cells.ts';
import { checkedDelimiter, isReordered, reorderedHeader } from './dialect.ts';
import { type Layout, layoutOf } from './layout.ts';
import { rowParser } from './row-parser.ts';
import { backslashHint, cellsOf, splitRows, withoutBackslashes } from './rows.ts';

const CLOSE_THE_QUOTE =
  'Close the quote, and write a quote inside a cell as two. If the file was cut short, copy it again.';

/** Tells records from empty rows, and from the header where joining files has repeated it. */
function recordTest({ delimiter, header, columns }: Layout, file: string) {
  const separator = delimiter.charCodeAt(0);
  // The header's names by the low bits of their first character, so that most rows are compared with none.
  const titles = Array.from({ length: 128 }, (): string[] => []);
  if (header.length > 1) for (const name of header) titles[(name || delimiter).charCodeAt(0) & 127].push(name);
  const isEmpty = (row: string) => {
    if (!row.split(delimiter).every((cell) => cell.trim() === '' || cell.trim() === '""')) return false;
    // The writer marks a record without any value by quoting its first cell alone.
    return row !== `""${delimiter.repeat(columns.length - 1)}`;
  };
  const opensLikeHeader = (text: string, at: number) => {
    if (header[0] === '' && header.length > 1 && text.charCodeAt(at) <= 34) return true;
    for (const name of titles[text.charCodeAt(at) & 127]) {
      const next = text.charCodeAt(at + name.length);
      if ((next === separator || next <= 34) && text.startsWith(name, at)) return true;
    }
    return false;
  };
  return (text: string, start: number, end: number): boolean => {
    const first = text.charCodeAt(start);
    const from = first === 34 ? start + 1 : start;
    const mayBeEmpty = first <= 32 || first === separator || (first === 34 && text.charCodeAt(from) <= 34);
    if (mayBeEmpty && isEmpty(text.slice(start, end))) return false;
    if (!opensLikeHeader(text, from)) return true;
    const cells = cellsOf(text.slice(start, end), delimiter);
    if (isReordered(cells, header)) throw reorderedHeader(file);
    return cells.length !== header.length || cells.some((cell, index) => cell !== header[index]);
  };
}

export async function* readCsv(input: FileInput, options: ReadOptions, csv: CsvOptions = {}) {
  const { bytes, name } = input;
  const { columns, escape: before, skipRows = 0 } = options.settings;
  const standard = before === 'backslash' ? withoutBackslashes : (text: string) => text;
  const given = csv.delimiter ?? options.settings.delimiter;
  const sample = await sampleOf(bytes, skipRows + (columns ? 1 : 2));
  const layout = layoutOf(standard(sample, given && checkedDelimiter(given)), input, csv, options);
  if (!layout) return yield* expectNothing(input);
  const [parse, isRecord] = [rowParser(layout), recordTest(layout, name)];
  let { skip } = layout;
  let line = 1;
  /** The start of a row whose quoted cell has not closed yet. */
  let open: Buffer[] = [];
  let openLength = 0;
  let retryAt = 0;

  const chunkOf = (block: Buffer): Chunk => {
    const text = standard(decodeText(block), layout.delimiter);
    const { starts, ends, lines, open: unclosed } = splitRows(text, layout.delimiter);
    const kept: number[] = [];
    for (let row = skip; row < starts.length; row++) if (isRecord(text, starts[row], ends[row])) kept.push(row);
    skip = Math.max(0, skip - starts.length);
    const first = line;
    line += lines[starts.length];
    open = unclosed ? [block.subarray(linesAt(block, lines[starts.length]).byteOffset - block.byteOffset)] : [];
    openLength = open[0]?.length ?? 0;
    // Looking again only when a long row has doubled keeps the work linear.
    retryAt = openLength > 2 ** 16 ? Math.min(2 * openLength, MAX_RECORD_BYTES) : 0;
    if (openLength > MAX_RECORD_BYTES) throw recordTooLarge(`${name}, line ${line}`, CLOSE_THE_QUOTE);
    const decodeRow = (row: number) => {
      const value = parse(text, starts[row], ends[row]);
      if (!(value instanceof Contradiction)) return value;
      const remedy = 'Rows before it may have been misread, so start the run anew.';
      throw new ThalwegError('input', `${name}, line ${first + lines[row]}: ${value.reason}.`, remedy);
    };
    return checkedText(block, {
      count: kept.length,
      decode: () => kept.map(decodeRow),
      place: (index) => `line ${first + lines[kept[index]]}`,
      bytes: (index) => linesAt(block, lines[kept[index]], lines[kept[index] + 1] - lines[kept[index]]),
    });
  };

  for await (const block of blocksOf(bytes, name, () => line)) {
    open.push(block);
    openLength += block.length;
    if (openLength > retryAt) yield chunkOf(open.length === 1 ? block : Buffer.concat(open));
  }
  if (open.length > 1) yield chunkOf(Buffer.concat(open));
  if (open.length > 0) throw unclosedQuote(`${name}, line ${line}`, String(open[0]));
}

const unclosedQuote = (place: string, row: string) =>
  new ThalwegError(
    'input',
    `${place}: a quote opens a cell, and the file ends before it closes${backslashHint(row)}.`,
    CLOSE_THE_QUOTE,
  );

/** A sample without a header is right only for a file with nothing in it. */
async function* expectNothing({ bytes, name }: FileInput): AsyncGenerator<Chunk> {
  for await (const piece of bytes) {
    if (!/[^\s,;|"]/.test(piece.toString('latin1').replace(/^"?sep=/i, ''))) continue;
    const problem = `${name} has no header at its start: there are only empty rows, or a quote that does not close.`;
    throw new ThalwegError('input', problem, 'Put the names of the columns in the first row.');
  }
  yield* [];
}
