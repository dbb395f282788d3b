import type { CsvOptions } from '../../dsl/format.ts';
import type { Encoder, EncoderStart } from '../file-format.ts';
import { simplified, toJson } from '../json-text.ts';
import { rowOf } from '../table-row.ts';
import { FORMULA, isMissingText } from './cells.ts';
import { checkedDelimiter } from './dialect.ts';

const SIGNED_NUMBER = /^[+-]\d+(?:\.\d+)?$/;

/** Quotes go around every delimiter that a reader might detect, and around text that would pass for a missing value. */
function cellWriter(delimiter: string, decimal: string) {
  const special = /[",;|\t\r\n]|^\s|\s$/;
  const quoted = (text: string) => `"${text.replaceAll('"', '""')}"`;
  const text = (given: string) => {
    const safe = FORMULA.test(given) && !SIGNED_NUMBER.test(given) ? `'${given}` : given;
    return special.test(safe) || safe.includes(delimiter) || (safe !== '' && isMissingText(safe)) ? quoted(safe) : safe;
  };
  const number = (value: number) => {
    if (Number.isNaN(value)) return '';
    if (decimal === '.' || Number.isInteger(value)) return String(value);
    const digits = String(value).replace('.', ',');
    return delimiter === ',' ? quoted(digits) : digits;
  };
  return (given: unknown): string => {
    if (typeof given === 'number') return number(given);
    const value = typeof given === 'object' && given !== null ? simplified(given) : given;
    if (value === null || value === undefined) return '';
    if (typeof value === 'string') return text(value);
    return typeof value === 'boolean' || typeof value === 'bigint' ? String(value) : text(toJson(value));
  };
}

/** Adds `padding` to every row but the header, which it drops. The writer's quotes always come in pairs. */
async function* padded(written: AsyncIterable<Buffer>, padding: string): AsyncGenerator<Uint8Array> {
  const bytes = Buffer.from(padding).toString('latin1');
  let [inQuotes, inHeader] = [false, true];
  for await (const piece of written) {
    const text = piece.toString('latin1').replace(/["\n]|[^"\n]+/g, (token) => {
      if (token === '"') inQuotes = !inQuotes;
      const endsRow = token === '\n' && !inQuotes;
      const kept = inHeader ? '' : endsRow ? `${bytes}\n` : token;
      if (endsRow) inHeader = false;
      return kept;
    });
    yield Buffer.from(text, 'latin1');
  }
}

/** The columns are the fields in the order in which they first appear. */
export function csvEncoder(options: CsvOptions, start: EncoderStart): Encoder {
  const delimiter = checkedDelimiter(options.delimiter ?? ',');
  const cell = cellWriter(delimiter, options.decimal ?? '.');
  const columns = [...(start.columns ?? [])];
  const known = new Set(columns);
  let { empty } = start;
  const header = () => `${columns.map(cell).join(delimiter) || '""'}\n`;

  const lineOf = (row: Record<string, unknown>) => {
    let line = '';
    for (let index = 0; index < columns.length; index++) {
      if (index > 0) line += delimiter;
      if (Object.hasOwn(row, columns[index])) line += cell(row[columns[index]]);
    }
    // Without the quotes it would be an empty row, which is no record.
    return line.length < Math.max(1, columns.length) ? `""${line}\n` : `${line}\n`;
  };

  return {
    columns,
    async *widen(written, before) {
      yield header();
      yield* padded(written, delimiter.repeat(columns.length - Math.max(1, before)));
    },
    encode(values) {
      if (values.length === 0) return '';
      const rows = values.map(rowOf);
      for (const row of rows) {
        for (const name in row) if (!known.has(name) && known.add(name)) columns.push(name);
      }
      let text = empty ? header() : '';
      empty = false;
      for (const row of rows) text += lineOf(row);
      return text;
    },
  };
}
