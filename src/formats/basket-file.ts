// A file of baskets, one a line. A table that is laid out otherwise is refused, since its cells would pass for items.
import { preview, ThalwegError } from '../base/errors.ts';
import { isJson, isPadding, LAYOUTS, parseBasket, separatorOf } from './basket.ts';
import { linesOf, sampleOf } from './bytes/blocks.ts';
import { detached } from './bytes/encoding.ts';
import { cellsOf } from './csv/rows.ts';
import type { Chunk, FileInput } from './file-format.ts';
import { parseJson } from './json-text.ts';
import { readLines } from './lines.ts';
import type { ReadOptions } from './settings.ts';

type Rows = readonly (readonly string[])[];

const FLAG = /^(?:[01](?:\.0)?|true|false|[tfyn?]|yes|no|)$/i;
const COLUMN_NAME =
  /^(?:(?:item|product|sku|article|order|transaction|trans|basket|invoice|receipt|customer)(?:s|\(s\))?[ _]?(?:id|no|nr|number|name|code|\d+)?|t?id)$/i;

const ID = /^[\p{L}#_-]{0,8}\d[\d-]*$/u;

const hasDigit = (cell: string) => /\d/.test(cell);
const isEven = (rows: Rows) => rows[0].length > 1 && rows.every((row) => row.length === rows[0].length);

function isOneHot(rows: Rows): boolean {
  const [first, ...body] = rows;
  // The first column may name the basket.
  const flags = body.map((row) => row.slice(row.length > 2 ? 1 : 0));
  const isSet = (cell: string) => cell !== '';
  const cells = flags.flat();
  const isCrossed = cells.includes('') && cells.every((cell) => /^x?$/i.test(cell));
  const isTable = first.length > 2 || !first.some((cell) => FLAG.test(cell));
  return isEven(rows) && isTable && cells.some(isSet) && (isCrossed || cells.every((cell) => FLAG.test(cell)));
}

/** A header's cells never come again. Beyond that, their words or the cells below them give it away. */
function hasHeader(rows: Rows): boolean {
  const [first, ...body] = rows;
  const items = new Set(body.flat());
  const names = first.filter((cell) => cell !== '');
  // pandas writes its index under an empty name, before columns that are numbered too.
  if (first.length > 2 && first.every((name, index) => name === (index === 0 ? '' : String(index - 1)))) return true;
  if (names.some((name) => items.has(name)) || body[0].every((cell) => COLUMN_NAME.test(cell))) return false;
  if (names.every((name) => COLUMN_NAME.test(name)) && (names.length > 1 || /^item/i.test(names[0]))) return true;
  if (!isEven(rows) || body.length < 2) return false;
  const isNumbered = first.every((name, index) => name === String(index)) && ![...items].some(hasDigit);
  const headsNumbers = first.some((name, index) => !hasDigit(name) && body.every((row) => hasDigit(row[index])));
  const repeats = body.length >= 10 && first.length > 2 && items.size * 3 < body.length * first.length;
  return (
    isNumbered ||
    headsNumbers ||
    names.some((name) => COLUMN_NAME.test(name) && !hasDigit(name)) ||
    (repeats && !names.some(hasDigit))
  );
}

/** An id that comes in several rows and is never an item, beside an item and perhaps a quantity. */
function isLong(rows: Rows): boolean {
  if (!isEven(rows) || rows[0].length > 3) return false;
  const [ids, items] = [0, 1].map((column) => rows.map((row) => row[column]));
  const distinct = new Set(ids).size;
  if (distinct === rows.length || !ids.every((id) => ID.test(id))) return false;
  if (rows[0].length === 3 && !rows.every((row) => /^\d+(?:[.,]\d+)?$/.test(row[2]))) return false;
  if (!items.some((item) => ID.test(item))) return true;
  // Items that look like ids may be baskets of two, so the ids must also stand together, and apart from the items.
  const runs = ids.filter((id, index) => id !== ids[index - 1]).length;
  const sold = new Set(items);
  const isApart = rows[0].length === 2 && runs === distinct && !ids.some((id) => sold.has(id));
  return (
    isApart && (distinct > 2 || (ids.every((id) => /^\d+$/.test(id)) && !items.some((item) => /^\d+$/.test(item))))
  );
}

/** Lines that white space or a quote would leave whole, although they hold several items. */
function checkSeparator(lines: readonly string[], separator: string, name: string): void {
  const most = (pattern: RegExp) =>
    lines.length > 1 && 2 * lines.filter((line) => pattern.test(line)).length > lines.length;
  if (separator !== ' ' || !(most(/^\s*"[^"]*[,;][^"]*"\s*$/) || most(/\|/))) return;
  throw new ThalwegError(
    'input',
    `${name} has lines such as ${preview(lines[0], 80)}, whose items would not be told apart.`,
    'Give the --delimiter between items, such as "|", and write no quotes around a whole basket. If each is one item, pass --skip-rows 0.',
  );
}

/** A comment, or a few words that stand apart above the baskets and never come again. */
function checkNoTitle(sample: readonly string[], hasItem: RegExp, name: string): void {
  const gap = sample.findIndex((line, index) => index > 0 && !hasItem.test(line));
  const [above, below] = [sample.slice(0, gap), sample.slice(gap + 1)];
  const isTitle = (line: string) => /^[^,;\t]*\p{L} [^,;\t]*[,;\t]*$/u.test(line);
  const standsApart =
    gap > 0 && gap < 5 && isTitle(above[0]) && below.length > 1 && below.every((line) => hasItem.test(line));
  const comesAgain = () => above[0].match(/\p{L}{2,}/gu)?.some((word) => below.some((line) => line.includes(word)));
  if (!/^(?:[#%] |```|@(?:relation |converted_from|item=))/i.test(sample[0] ?? '') && !(standsApart && !comesAgain()))
    return;
  throw new ThalwegError(
    'input',
    `${name} starts with ${preview(sample[0], 80)}, which looks like a title or a comment, and would count as a basket.`,
    'Say how many lines stand before the first basket: --skip-rows N, which may be 0.',
  );
}

function checkLayout(rows: Rows, name: string): void {
  if (rows.length < 2) return;
  const kind = isOneHot(rows)
    ? 'a one-hot table'
    : hasHeader(rows)
      ? 'a table with a header'
      : isLong(rows) && 'a long table';
  if (!kind) return;
  throw new ThalwegError(
    'input',
    `${name} looks like ${kind}, whose cells would pass for items: its first row is ${preview(rows[0], 80)}.`,
    `Declare its layout: ${LAYOUTS}. If each line is a basket, pass --skip-rows 0, or --skip-rows 1 to pass over a header.`,
  );
}

export async function* readBaskets(input: FileInput, { settings, report }: ReadOptions): AsyncGenerator<Chunk> {
  const head = linesOf(await sampleOf(input.bytes));
  const declared = /^"?sep=(.)/i.exec(head[0] ?? '')?.[1];
  const skip = Math.max(settings.skipRows ?? 0, declared ? 1 : 0);
  const sample = head.slice(skip);
  const given = settings.delimiter ?? declared;
  const separator = given ?? separatorOf(sample);
  const hasItem = separator === ';' ? /[^\s;"]/ : separator === ',' ? /[^\s,"]/ : /\S/;
  const open = !given && separator === ' ';
  report?.('delimiter', open ? 'white space' : JSON.stringify(separator));

  const lines = sample.filter((line) => hasItem.test(line) && !isJson(line));
  const rows = lines.map((line) => (separator === ' ' ? line.trim().split(/\s+/) : cellsOf(line, separator)));
  if (settings.skipRows === undefined) {
    checkNoTitle(sample, hasItem, input.name);
    checkLayout(rows, input.name);
    if (!given) checkSeparator(lines, separator, input.name);
  }
  const arrays = sample
    .filter((line) => isJson(line) && line.includes('['))
    .map(parseJson)
    .filter(Array.isArray);
  // Among words between spaces, or in JSON, which has null, only what pandas and NumPy write is padding.
  const isTable = rows.length > 0 && isEven(rows) && (separator !== ' ' || lines[0].includes('\t'));
  const padded = isTable || [rows, arrays].some((each) => each.length > 1 && isEven(each));
  const isItem = (item: string, line: string) =>
    isTable && !isJson(line) ? !isPadding(item) : !/^(?:nan|NaN)$/.test(item);

  yield* readLines(input, {
    isRecord: (line, number) => number > skip && hasItem.test(line) && !/^\s*\[\s*\]\s*$/.test(line),
    parse(line) {
      // A sample that held only single items has not shown the separator.
      const basket = parseBasket(detached(line), open && /[,;]/.test(line) ? undefined : separator);
      return padded && Array.isArray(basket) ? basket.filter((item) => isItem(item, line)) : basket;
    },
  });
}
