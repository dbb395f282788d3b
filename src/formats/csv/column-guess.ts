// What is guessed about a column. A guess is made from that column's cells in a file's sample, and then holds for the
// rest of the input, in later files too. Other columns may cast doubt on a default, but never decide.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { ColumnGuess } from '../file-format.ts';
import { ANY, type Field } from '../schema-shape.ts';
import { dateOrderShownBy, SETTLE_THE_YEAR, suggestsYearFirst } from '../time/time.ts';
import { isBoolean, isMissingAmount } from './cells.ts';
import { isAmount } from './dialect.ts';
import { bareAmount, type DecimalMark, isIdentifier, looksLikeAmount, markShownBy, parseNumber } from './numbers.ts';

export interface Sampled {
  readonly name: string;
  readonly field: Field;
  readonly cells: readonly string[];
  /** Whether the schema drops the column, so that a doubt about it is no reason to stop. */
  readonly dropped: boolean;
}

/** A schema that takes both text and numbers describes names, such as keys. No two spellings may become one value. */
export const takesNames = ({ kinds }: Field): boolean =>
  kinds !== ANY.kinds && kinds.has('string') && kinds.has('number');

/** Where both text and numbers would do, a column of ids or mostly of words is text. Undefined if it is empty. */
function isText({ field, cells }: Sampled, earlier: boolean | undefined): boolean | undefined {
  if (!field.kinds.has('string') || field.kinds.has('json') || field.kinds.size === 1) return undefined;
  if (earlier !== undefined) return earlier;
  const present = cells.filter((cell) => !isMissingAmount(cell));
  if (present.length === 0) return undefined;
  const amounts = present.filter((cell) => isAmount(looksLikeAmount(cell) ? bareAmount(cell) : cell));
  if (takesNames(field) && amounts.some((cell) => String(Number(cell)) !== cell)) return true;
  const words = present.length - amounts.length - present.filter(isBoolean).length;
  const padded =
    present.some((cell) => isIdentifier(cell) || cell.startsWith('="')) &&
    !present.some((cell) => /^-?\d+[.,]\d+$/.test(cell));
  return words > present.length / 2 || padded;
}

/** Releases and section numbers look like decimals. Two spellings of one number show that they may be. */
function checkSpellings({ name, cells }: Sampled, file: string): void {
  if (!cells.some((cell) => /\.[1-9]0$|e/.test(cell))) return;
  if (!cells.every((cell) => /^\d+(?:\.(?:0|[1-9]\d?)|e\d+)?$/i.test(cell) || isMissingAmount(cell))) return;
  const spellings = new Map<number, string>();
  for (const cell of cells.filter((each) => /^\d+(?:\.[1-9].*|e\d+)?$/.test(each))) {
    const other = spellings.get(Number(cell)) ?? cell;
    spellings.set(Number(cell), cell);
    if (other === cell) continue;
    throw new ThalwegError(
      'input',
      `${file}: ${preview(name)} holds both ${other} and ${cell}, which may be one number or two names.`,
      'Declare it in the schema, as z.string() or z.number(). Or pass --decimal . if it holds numbers.',
    );
  }
}

function markOfMost(cells: readonly string[]): DecimalMark | undefined {
  const marks = cells.flatMap((cell) => (/[.,]/.test(cell) && markShownBy(bareAmount(cell))) || []);
  const dots = marks.filter((mark) => mark === '.').length;
  return marks.length === 0 ? undefined : 2 * dots >= marks.length ? '.' : ',';
}

function contradiction(file: string, name: string, what: string, flag: string): ThalwegError {
  return new ThalwegError(
    'input',
    `${file}: ${preview(name)} has another ${what} than in the files before it.`,
    `Give ${flag}, or convert the files that differ with thalweg feed.`,
  );
}

export interface Guessing {
  readonly file: string;
  readonly delimiter: string;
  /** What the user has declared, which leaves nothing to guess. */
  readonly decimal: DecimalMark | undefined;
  readonly dateOrder: 'dmy' | 'mdy' | undefined;
  readonly timeField: string | undefined;
  /** Whether a pattern describes the time field. */
  readonly patterned: boolean;
  earlier(name: string): ColumnGuess | undefined;
}

function orderOf({ name, field, cells }: Sampled, { file, dateOrder, timeField, patterned, earlier }: Guessing) {
  if (dateOrder || (name === timeField ? patterned : !field.kinds.has('date'))) return undefined;
  if (!earlier(name)?.order && suggestsYearFirst(cells)) {
    const problem = `${file}: the dates of ${preview(name)}, such as ${preview(cells.find(Boolean))}, may have the year first.`;
    throw new ThalwegError('input', problem, `Pass ${SETTLE_THE_YEAR}.`);
  }
  const [own, before] = [dateOrderShownBy(cells), earlier(name)?.order];
  if (own && before && own !== before) throw contradiction(file, name, 'order of day and month', '--date-order');
  return own ?? before;
}

/** The guesses to read a file's columns with. `mark` is undefined where each cell must show its own. */
export function guessColumns(columns: readonly Sampled[], guessing: Guessing): ColumnGuess[] {
  const { file, delimiter, decimal, timeField, earlier } = guessing;
  const texts = columns.map((each) => (each.name === timeField ? undefined : isText(each, earlier(each.name)?.text)));
  const hasAmounts = columns.map(
    ({ field }, index) => field.kinds.has('number') && !takesNames(field) && !texts[index],
  );
  const shown = columns.map(({ cells }, index) => (hasAmounts[index] && !decimal ? markOfMost(cells) : undefined));
  // Semicolons are the habit of countries that write a decimal comma.
  const commaIsLikely = delimiter === ';' || shown.some((mark, index) => mark === ',' && !columns[index].dropped);

  return columns.map((column, index): ColumnGuess => {
    const { name, field, cells, dropped } = column;
    const [text, own, order] = [texts[index], shown[index], orderOf(column, guessing)];
    if (!hasAmounts[index] || decimal) return { text, order };
    if (field.kinds.has('string') && name !== timeField && !dropped) {
      // Beside numbers with a decimal point, "1,5" may be a list.
      if (own === ',' && shown.includes('.')) return { text: true };
      checkSpellings(column, file);
    }
    // A file in another dialect says nothing about this one's numbers.
    const before = earlier(name)?.delimiter === delimiter && !dropped ? earlier(name) : undefined;
    if (own && before?.mark && own !== before.mark) throw contradiction(file, name, 'decimal mark', '--decimal');
    if (own || before?.mark)
      return { text, order, delimiter, mark: own ?? before?.mark, assumed: !own && before?.assumed };
    const isOpen = commaIsLikely || (delimiter !== ',' && cells.some((cell) => cell.includes(',')));
    if (isOpen && !dropped) return { text, order };
    // An assumption binds later files only once a cell has relied on it.
    const relied = cells.some((cell) => /[.,]/.test(cell) && parseNumber(bareAmount(cell), '.') !== undefined);
    return { text, order, delimiter: relied ? delimiter : undefined, mark: '.', assumed: true };
  });
}
