// The lowest threshold whose alerts a team can look at.
import { parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import { DAY, daysOf, ratio } from './metrics.ts';
import { has, type Scores } from './scores.ts';

export type Budget = { readonly text: string } & ({ readonly perDay: number } | { readonly share: number });

export interface BudgetResult {
  budget: string;
  /** Scores at or above it meet the budget. It is null where even the highest are too many. */
  threshold: number | null;
  alerts: number;
  precision: number | null;
  recall: number | null;
}

const UNITS: Record<string, string> = { minute: 'm', hour: 'h', day: 'd', week: '7d' };

export function parseBudget(text: string): Budget {
  const [, amount, percent, per = 'd'] = /^(\d+(?:\.\d+)?)(?:(%)|\/(\w+))?$/.exec(text) ?? [];
  const unit = Object.hasOwn(UNITS, per) ? UNITS[per] : per;
  const period = /[a-z]$/.test(unit) ? parseDuration(/^\d/.test(unit) ? unit : `1${unit}`) : undefined;
  if (percent) return { text, share: Number(amount) / 100 };
  if (amount && period) return { text: `${amount}/${per}`, perDay: (Number(amount) * DAY) / period };
  throw new ThalwegError(
    'usage',
    `--budget is ${preview(text)}.`,
    'Give a rate such as 10/d or 2/h, or a share of the rows such as 1%.',
  );
}

/** A number of few digits, above `below` and at most `score`. */
export function shortestAbove(below: number, score: number): number {
  for (let decimals = 3; decimals < 16; decimals++) {
    const short = Math.floor(score * 10 ** decimals) / 10 ** decimals;
    if (short > below && short <= score) return short;
  }
  return score;
}

export function meetBudget(scores: Scores, budget: Budget): BudgetResult {
  const { score, label } = scores;
  if (score.length > 0 && !has(score)) {
    throw new ThalwegError(
      'usage',
      'The rows have no score, so no threshold can meet a budget.',
      'Name its field with --score.',
    );
  }
  if ('perDay' in budget && !scores.timed) {
    throw new ThalwegError(
      'usage',
      `The rows have no time, so a budget of ${budget.text} means nothing.`,
      'Give a share, as in --budget 1%.',
    );
  }
  if ('share' in budget && scores.onlyAlerts && budget.share < 1 && score.length > 0) {
    const problem = `Every row is an alert, so they don't show how many ${budget.text} of all rows is.`;
    throw new ThalwegError('usage', problem, 'Score an output of all rows with --output.');
  }
  const allowed = Math.floor(('share' in budget ? budget.share * score.length : budget.perDay * daysOf(scores)) + 1e-9);
  const ascending = score.filter((each) => !Number.isNaN(each)).sort();
  let first = Math.max(0, ascending.length - allowed);
  while (first > 0 && first < ascending.length && ascending[first] === ascending[first - 1]) first++;
  const threshold =
    first < ascending.length ? shortestAbove(ascending[first - 1] ?? -Infinity, ascending[first]) : null;

  const alerts = ascending.length - first;
  const positives = score.filter((_, row) => label[row] === 1);
  const found = positives.filter((each) => threshold !== null && each >= threshold).length;
  const precision = has(label) ? ratio(found, alerts) : null;
  const recall = scores.onlyAlerts ? null : ratio(found, positives.length);
  return { budget: budget.text, threshold, alerts, precision, recall };
}
