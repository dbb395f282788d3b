// The one reader of class labels, for pipelines and for `replay --label`.
import { preview, ThalwegError } from '../base/errors.ts';

const ORDINARY = '0 false f no n normal normal. benign ok inlier nominal legit legitimate genuine negative'.split(' ');
/** These mark a positive row beyond doubt, even where no row is ordinary. */
const AFFIRMATIVE = ['1', 'true', 'yes'];
const MISSING = new Set(['', ...'na n/a #n/a <na> nan null none \\n ? - unknown unlabeled unlabelled'.split(' ')]);

/** Reads the labels of one column. */
export interface LabelReader {
  /**
   * A label in one spelling: `" +1.0"` and `1` are both `"1"`, and every missing value is `""`.
   * @example labelReader().spell('BENIGN '); // 'benign'
   */
  spell(cell: unknown): string;
  /**
   * Whether the label marks a positive row, such as a fault or a fraud. Undefined for a row without a label.
   * @example labelReader().read('attack'); // true
   */
  read(cell: unknown): boolean | undefined;
  /**
   * Throws unless the column's labels, taken together, say which rows are ordinary. One label can't show that: -1 is
   * ordinary for a classifier, and an outlier for scikit-learn's detectors.
   * @example labelReader().check([-1, 1]); // throws
   */
  check(cells: Iterable<unknown>): void;
}

function spell(cell: unknown): string {
  // ARFF and Python leave quotes around a label: '0', b'normal'.
  const text = String(cell ?? '')
    .trim()
    .toLowerCase()
    .normalize('NFKC')
    .replace(/^b?'(.*)'$/, '$1');
  if (MISSING.has(text) || /^#[a-z/0]+[!?]$/.test(text)) return '';
  // NumPy saves 1 as 1.000000000000000000e+00.
  return /^[+-]?\d{1,9}([.,]0+)?(e\+0+)?$/.test(text) ? String(Number.parseInt(text, 10) + 0) : text;
}

/**
 * `normal` lists the labels of ordinary rows, in any letter case; without it they are 0, false, no, normal, benign, ok
 * and the like. `option` is how the user gives that list, for the message of a refusal.
 * @example
 * const labels = labelReader(['good']);
 * labels.read('Bad'); // true
 */
export function labelReader(normal?: readonly string[], option = '--set normal='): LabelReader {
  const ordinary = new Set(normal?.map(spell) ?? ORDINARY);
  const read = (cell: unknown) => {
    const label = spell(cell);
    return ordinary.has(label) ? false : label === '' ? undefined : true;
  };
  const check = (cells: Iterable<unknown>) => {
    const labels = [...new Set(Array.from(cells, spell))].sort();
    const hasOrdinary = labels.some((label) => ordinary.has(label));
    const hasBothSigns = !normal && labels.includes('-1') && labels.includes('1');
    if ((hasOrdinary && !hasBothSigns) || labels.every((label) => AFFIRMATIVE.includes(label))) return;
    const doubt = normal ? `none is among ${preview(normal)}` : "they don't say which rows are ordinary";
    throw new ThalwegError(
      'input',
      `The labels are ${preview(labels.map((label) => label || 'none'))}, and ${doubt}.`,
      `Name the labels of ordinary rows with ${option}A,B. The word none stands for an empty label.`,
    );
  };
  return { spell, read, check };
}
