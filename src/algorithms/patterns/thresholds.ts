// What makes an itemset frequent, and how large a result may grow.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';

/** The least count that is `minSupport` of `baskets`: 0.07 of 100 is 7, though 0.07 * 100 is 7.000000000000001. */
export function minCount(minSupport: number, baskets: number): number {
  // A quotient rounds to the same double as the decimal that it equals. A product need not.
  let count = Math.max(0, Math.ceil(minSupport * baskets) - 1);
  while (count / baskets < minSupport) count++;
  return count;
}

export const thresholdParams = {
  minSupport: z.number().gt(0).max(1).default(0.01).describe('The share of baskets that must hold an itemset'),
  maxSupport: z.number().gt(0).max(1).default(1).describe('Items in a greater share of baskets are left out'),
  maxLength: z.int().positive().optional().describe('The most items in an itemset'),
  minLength: z.int().positive().optional().describe('The fewest items in an itemset'),
  kind: z
    .enum(['all', 'closed', 'maximal'])
    .default('all')
    .describe('closed: no superset is as frequent; maximal: no superset is frequent'),
  top: z
    .int()
    .positive()
    .optional()
    .describe('Only this many itemsets, the most frequent of those that reach minSupport'),
  maxItemsets: z.int().positive().default(10_000_000).describe('A window with more itemsets stops the run'),
};

const MAX_CANDIDATES = 20_000_000;

/** The parameter of the miners that hold their candidates in memory. */
export const candidateParams = {
  maxCandidates: z.int().positive().default(MAX_CANDIDATES).describe('The most itemsets to hold in memory'),
};

export interface Supports {
  minSupport: number;
  maxSupport?: number;
}

export interface Limits {
  maxLength?: number;
  /**
   * Leaves shorter itemsets out of the result.
   * @example fpGrowth(baskets, { minSupport: 0.01, minLength: 2 })
   */
  minLength?: number;
  /**
   * `closed` leaves out an itemset that has a superset of the same count, and `maximal` one that has any frequent superset.
   * @example fpGrowth(baskets, { minSupport: 0.01, kind: 'closed' })
   */
  kind?: 'all' | 'closed' | 'maximal';
  /**
   * Keeps this many itemsets, the most frequent. Ties go to the shorter, then by their items as text.
   * @example fpGrowth(baskets, { minSupport: 1e-9, top: 100 })
   */
  top?: number;
  maxItemsets?: number;
  /** Lifts `maxItemsets`. */
  countOnly?: boolean;
  maxCandidates?: number;
}

export const figure = (count: number): string => count.toLocaleString('en-US');

const NARROW =
  'Raise minSupport, set maxLength (3 or 4 is usual), or lower maxSupport to leave out the commonest items';

/** The greatest count of itemsets that `checkItemsets` lets pass. */
export function mostItemsets({ countOnly, maxItemsets = Infinity }: Limits): number {
  return Math.min(countOnly ? Infinity : maxItemsets, Number.MAX_SAFE_INTEGER);
}

export function checkItemsets(count: number, limits: Limits): void {
  const most = mostItemsets(limits);
  if (count <= most) return;
  const problem = `More than ${figure(most)} itemsets are frequent`;
  if (most === Number.MAX_SAFE_INTEGER) {
    throw new ThalwegError('input', `${problem}: too many to count exactly.`, `${NARROW}.`);
  }
  const remedy = `${NARROW}. countOnly=true counts them without listing them, and a higher maxItemsets lists them all.`;
  throw new ThalwegError('input', `${problem}, which is the limit maxItemsets.`, remedy);
}

export const mostCandidates = (limits: Limits): number => limits.maxCandidates ?? MAX_CANDIDATES;

export function checkCandidates(count: number, limits: Limits): void {
  const most = mostCandidates(limits);
  if (count <= most) return;
  throw new ThalwegError(
    'input',
    `More than ${figure(most)} candidate itemsets would be held in memory, which is the limit maxCandidates.`,
    `${NARROW}. Fewer chunks (son) or a larger fraction (bongar) give fewer false candidates. ` +
      'Without kind and top, fp-growth holds none: it lists up to maxItemsets, and counts any number with countOnly=true.',
  );
}
