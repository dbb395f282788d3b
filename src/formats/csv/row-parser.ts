// The inner loop of reading CSV. Plain numbers are read in place; every other cell goes to its column's reader, which
// gives the same for those numbers too.
import { preview } from '../../base/errors.ts';
import { recordMaker } from '../record-maker.ts';
import { Undecodable } from '../undecodable.ts';
import type { Layout } from './layout.ts';
import { backslashHint, cellsOf, closingQuote, endOfCell, openingQuote } from './rows.ts';

const [SPACE, QUOTE, MINUS, ZERO] = [32, 34, 45, 48];
/** Up to 15 digits and these powers are exact as doubles, so their quotient is the nearest double to the decimal. */
const POWERS = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

const unquoted = (cell: string) => (cell.includes('"') ? cell.replaceAll('""', '"') : cell);

export type RowParser = (text: string, start: number, end: number) => unknown;

export function rowParser({ columns, delimiter }: Layout): RowParser {
  const separator = delimiter.charCodeAt(0);
  const marks = Int32Array.from(columns, (column) => column.quickMark);
  const readers = columns.map((column) => column.read);
  const make = recordMaker(columns.map((column) => column.name));
  const width = columns.length;
  const cells: unknown[] = columns.map(() => null);

  const misfit = (row: string) => {
    const found = cellsOf(row, delimiter).length;
    const quoting = found > width ? ` (a cell that holds ${JSON.stringify(delimiter)} needs quotes around it)` : '';
    const hint = backslashHint(row) || quoting;
    return new Undecodable(`it has ${found} cell${found === 1 ? '' : 's'}, but there are ${width} columns${hint}`);
  };

  return (text, start, end) => {
    let at = start;
    for (let column = 0; column < width; column++) {
      if (at > end) return misfit(text.slice(start, end));
      const mark = marks[column];
      const first = at < end ? text.charCodeAt(at) : 0;
      if (mark >= 0) {
        const from = first === MINUS ? at + 1 : at;
        let digits = 0;
        let point = -1;
        let to = from;
        for (; to < end; to++) {
          const code = text.charCodeAt(to);
          if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
          else if (code === mark && point < 0 && mark > 0) point = to;
          else break;
        }
        const whole = (point < 0 ? to : point) - from;
        const plain = whole > 0 && point !== to - 1 && (whole === 1 || text.charCodeAt(from) !== ZERO);
        if (plain && (to === end || text.charCodeAt(to) === separator) && (to - from <= 15 || point >= 0)) {
          let size = digits;
          if (to - from > 16) size = Number(text.slice(from, to).replace(',', '.'));
          else if (point >= 0) size = digits / POWERS[to - point - 1];
          cells[column] = first === MINUS ? -size : size;
          at = to + 1;
          continue;
        }
      }

      const opening = first === QUOTE || first === SPACE ? openingQuote(text, at, delimiter) : -1;
      const closing = opening < 0 ? at : closingQuote(text, opening);
      const to = endOfCell(text, closing, end, separator);
      let value: unknown;
      if (opening < 0) value = readers[column](text.slice(at, to).trim(), false);
      else if (to > closing + 1 && text.slice(closing + 1, to).trim() !== '') {
        const cell = text.slice(at, to);
        return new Undecodable(`the cell ${preview(cell, 60)} goes on after its closing quote${backslashHint(cell)}`);
      } else value = readers[column](unquoted(text.slice(opening + 1, closing)), true);
      if (value instanceof Undecodable) return value;
      cells[column] = value;
      at = to + 1;
    }
    const surplus = at < end && cellsOf(text.slice(at, end), delimiter).some((cell) => cell !== '');
    return surplus ? misfit(text.slice(start, end)) : make(cells);
  };
}
