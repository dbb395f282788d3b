// One cell's text to its value.
import { preview } from '../../base/errors.ts';
import { detached } from '../bytes/encoding.ts';
import { parseJson } from '../json-text.ts';
import { type Field, missingValue } from '../schema-shape.ts';
import type { FileSettings } from '../settings.ts';
import { type DateOrder, looksLikeDate, withYearFirst } from '../time/time.ts';
import { parseDate } from '../time/time-column.ts';
import { isPattern } from '../time/time-format.ts';
import { Undecodable } from '../undecodable.ts';
import { bareAmount, type DecimalMark, isIdentifier, looksLikeAmount, losesDigits, parseNumber } from './numbers.ts';

/** These stand for no value in any column. */
const MISSING = new Set('NA N/A n/a #N/A #NA <NA> NULL null (null) NaN nan NaT \\N'.split(' '));
/** These do so, in any case, where no words are expected. Elsewhere "none" is a category like any other. */
const MISSING_AMOUNT = /^(?:na|n\/a|n\.a\.|-?nan|null|none|nil|missing|undefined|[-–—?.]|--|#[a-z/0]+[!?]|#n\/a)$/i;
const TRUE = /^(?:true|t|yes|y|1|on)$/i;
const FALSE = /^(?:false|f|no|n|0|off)$/i;

/** Spares most cells the hashing of a look-up. */
const STARTS_MISSING = Uint8Array.from({ length: 128 }, (_, code) =>
  Number([...MISSING].some((text) => text.charCodeAt(0) === code)),
);

export const isMissingText = (text: string): boolean =>
  text === '' || (STARTS_MISSING[text.charCodeAt(0) & 127] === 1 && MISSING.has(text));
export const isMissingAmount = (text: string): boolean => isMissingText(text) || MISSING_AMOUNT.test(text);
export const isBoolean = (text: string): boolean => /^(?:true|false)$/i.test(text);

/** A spreadsheet runs a cell that starts so as a formula. The writer puts an apostrophe before it. */
export const FORMULA = /^'*\s*[=+\-@]|^'*[\t\r]/;

export interface Column {
  readonly name: string;
  readonly field: Field;
  /** Undefined while nothing has settled it. */
  readonly mark: DecimalMark | undefined;
  /** Where the mark comes from, if a cell with the other one casts doubt on it. */
  readonly markIs?: 'shown' | 'assumed';
  /** Whether it holds names, of which only those are numbers that are written as JSON would write them. */
  readonly names?: boolean;
  /** The order that its own dates show. */
  readonly order?: DateOrder;
}

/** A cell that shows that earlier ones may have been misread. It stops the run even where bad records are kept aside. */
export class Contradiction extends Undecodable {}

/** `quoted` says that the cell stood in quotes. */
export type CellReader = (text: string, quoted: boolean) => unknown;

function plainText(text: string): string {
  if (text[0] === "'" && FORMULA.test(text)) return detached(text.slice(1));
  // Exports for Excel guard leading zeros with ="007".
  return detached(text[0] === '=' && /^="[^"]*"$/.test(text) ? text.slice(2, -1) : text);
}

function amountOf(text: string, { name, mark, markIs }: Column): number | Undecodable | undefined {
  if (mark) {
    const amount = parseNumber(text, mark);
    if (amount !== undefined || !markIs || parseNumber(text, mark === '.' ? ',' : '.') === undefined) return amount;
    const reason = `${preview(name)} is ${preview(text)}, but its other numbers were read with the decimal mark "${mark}": pass --decimal`;
    return markIs === 'assumed' ? new Contradiction(reason) : new Undecodable(reason);
  }
  const [dot, comma] = [parseNumber(text, '.'), parseNumber(text, ',')];
  if (dot === undefined || comma === undefined || dot === comma) return dot ?? comma;
  return new Undecodable(
    `${preview(name)} is ${preview(text)}, which is ambiguous: pass --decimal . for ${dot}, or --decimal , for ${comma}`,
  );
}

function textReader({ field }: Column): CellReader {
  if (!field.optional && !field.nullable) return plainText;
  return (text, quoted) =>
    (quoted ? text === '' : isMissingText(text)) && !field.words.includes(text) ? missingValue(field) : plainText(text);
}

/** A cell that fits none of the field's kinds stays text, and the schema then says what is wrong with it. */
export function cellReader(column: Column, settings: FileSettings): CellReader {
  const { field } = column;
  const { kinds } = field;
  const takesText = kinds.has('string');
  if (takesText && kinds.size === 1) return textReader(column);
  const mustBeText = takesText && !field.optional && !field.nullable;

  return (cell) => {
    const text = cell.trim();
    if (field.words.includes(text)) return text;
    if (column.names) {
      if (Number.isFinite(Number(text)) && String(Number(text)) === text) return Number(text);
    } else if (kinds.has('number') && !(takesText ? isIdentifier(text) : losesDigits(text))) {
      const amount =
        amountOf(text, column) ??
        (!takesText || looksLikeAmount(text) ? amountOf(bareAmount(text), column) : undefined);
      if (amount !== undefined) return amount;
    }
    if (!mustBeText && isMissingAmount(text)) return missingValue(field);
    if (kinds.has('boolean') && (!takesText || isBoolean(text))) {
      if (TRUE.test(text) || FALSE.test(text)) return TRUE.test(text);
    }
    if (kinds.has('bigint') && !takesText && /^[+-]?\d{1,999}$/.test(text)) return BigInt(text);
    if (kinds.has('json') && /^[[{]/.test(text)) return labelled(column, parseJson(text));
    if (kinds.has('date') && !takesText) {
      return labelled(column, parseDate(text, column.order ? { ...settings, dateOrder: column.order } : settings));
    }
    return plainText(cell);
  };
}

function labelled({ name }: Column, value: unknown): unknown {
  return value instanceof Undecodable ? new Undecodable(`in ${preview(name)}, ${value.reason}`) : value;
}

/** Leaves a time for the engine to parse, with its year first if only this column has shown the order of its dates. */
export function timeReader(column: Column, settings: FileSettings): CellReader {
  const { name, order } = column;
  if (isPattern(settings.timeFormat)) return (cell) => (isMissingAmount(cell) ? null : plainText(cell.trim()));
  return (cell) => {
    const text = cell.trim();
    if (!looksLikeDate(text)) {
      return isMissingAmount(text) ? null : isIdentifier(text) ? text : (amountOf(text, column) ?? plainText(text));
    }
    return (
      (order ? withYearFirst(text, order) : text) ??
      new Undecodable(
        `${preview(name)} is ${preview(text)}, but its other dates have the ${order === 'dmy' ? 'day' : 'month'} first (see --date-order)`,
      )
    );
  };
}
