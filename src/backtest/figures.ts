// The findings as tables of text, which the terminal and the report both show.
import { toJson } from '../formats/json-text.ts';
import type { ComparisonResult } from './compare/comparison.ts';
import type { Rival } from './compare/rival.ts';
import type { Findings } from './findings.ts';
import type { BudgetResult } from './scoring/budget.ts';
import type { Evaluation, Metrics } from './scoring/metrics.ts';
import type { RankBy } from './scoring/rank-by.ts';
import type { SweepResult } from './trials/sweep.ts';

/** The first row is the header. */
export type Table = string[][];

const UNDEFINED = 'undefined';

export const amount = (value: number | null): string =>
  value === null
    ? UNDEFINED
    : value.toLocaleString(
        'en',
        Math.abs(value) < 0.1
          ? { maximumSignificantDigits: 1 }
          : { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 },
      );
export const share = (value: number | null): string => (value === null ? UNDEFINED : value.toFixed(3));
export const plural = (count: number, noun: string): string => `${amount(count)} ${noun}${count === 1 ? '' : 's'}`;

export function roughly(millis: number): string {
  const units = [
    ['d', 86_400_000],
    ['h', 3_600_000],
    ['min', 60_000],
    ['s', 1000],
  ] as const;
  const [unit, size] = units.find(([, each]) => millis >= each) ?? ['ms', 1];
  return `${amount(millis / size)} ${unit}`;
}

export const delayOf = ({ timeToDetection, rowsToDetection }: Metrics): string =>
  timeToDetection !== null
    ? roughly(timeToDetection)
    : rowsToDetection !== null
      ? plural(rowsToDetection, 'row')
      : UNDEFINED;

const FIGURES: Record<string, [title: string, show: (metrics: Metrics) => string]> = {
  tp: ['True alerts (tp)', ({ tp }) => amount(tp)],
  fp: ['False alerts (fp)', ({ fp }) => amount(fp)],
  fn: ['Missed (fn)', ({ fn }) => amount(fn)],
  tn: ['Rightly passed (tn)', ({ tn }) => amount(tn)],
  precision: ['Precision', ({ precision }) => share(precision)],
  recall: ['Recall', ({ recall }) => share(recall)],
  f1: ['F1', ({ f1 }) => share(f1)],
  falsePositiveRate: ['False positive rate', ({ falsePositiveRate }) => share(falsePositiveRate)],
  accuracy: ['Accuracy', ({ accuracy }) => share(accuracy)],
  rocAuc: ['ROC AUC', ({ rocAuc }) => share(rocAuc)],
  averagePrecision: ['Average precision', ({ averagePrecision }) => share(averagePrecision)],
  vusPr: ['VUS-PR', ({ vusPr }) => share(vusPr)],
  incidentsCaught: [
    'Incidents caught',
    ({ incidentsCaught, incidents }) =>
      incidents === null ? UNDEFINED : `${amount(incidentsCaught)} of ${amount(incidents)}`,
  ],
  falseAlarms: ['False alarms', ({ falseAlarms }) => amount(falseAlarms)],
  incidentPrecision: ['Precision by incident', ({ incidentPrecision }) => share(incidentPrecision)],
  incidentF1: ['F1 by incident', ({ incidentF1 }) => share(incidentF1)],
  timeToDetection: ['Time to detection', delayOf],
  alertsPerDay: ['Alerts a day', ({ alertsPerDay }) => amount(alertsPerDay)],
  nabScore: ['NAB score', ({ nabScore }) => amount(nabScore)],
};

export const titleOf = (figure: RankBy): string => FIGURES[figure][0];

/** Of an output of only alerts, which has no baselines, it leaves out the figures that it lacks. */
export function metricsTable({ metrics, baselines, rival }: Evaluation & Pick<Findings, 'rival'>): Table {
  const columns: [title: string, metrics: Metrics][] = [['This pipeline', metrics]];
  if (rival) columns.push([rival.against, rival.metrics]);
  if (baselines) columns.push(['Always benign', baselines.alwaysBenign], ['Random', baselines.random]);
  const rows = Object.values(FIGURES).map(([title, show]) => [title, ...columns.map(([, each]) => show(each))]);
  return [
    ['', ...columns.map(([title]) => title)],
    ...rows.filter((row) => baselines || row.slice(1).some((cell) => cell !== UNDEFINED)),
  ];
}

export function seriesTable(series: NonNullable<Findings['series']>): Table {
  const shown = ['incidentsCaught', 'falseAlarms', 'f1', 'averagePrecision', 'vusPr', 'nabScore'].map(
    (name) => FIGURES[name],
  );
  return [
    ['File', 'Rows', ...shown.map(([title]) => title)],
    ...series.map(({ file, metrics }) => [file, amount(metrics.rows), ...shown.map(([, show]) => show(metrics))]),
  ];
}

export function rivalSentence(ours: Metrics, { against, metrics, by, lead }: Rival): string {
  const [title, show] = FIGURES[by];
  if (lead === null) return `This run and ${against} can't be ranked: one has no figure for ${title}.`;
  if (lead === 0) return `This run and ${against} are equal in ${title}, at ${show(ours)}.`;
  const margin = Math.abs(lead).toLocaleString('en', { maximumSignificantDigits: 3 });
  return `This run is ${lead > 0 ? 'better' : 'worse'} than ${against}, by ${margin} in ${title}: ${show(ours)} against ${show(metrics)}.`;
}

export function foldsTable(folds: readonly Metrics[]): Table {
  const names = ['precision', 'recall', 'f1', 'rocAuc', 'averagePrecision'] as const;
  const spread = (name: (typeof names)[number]) => {
    const values = folds.flatMap((fold) => fold[name] ?? []);
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const deviation = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1));
    return values.length > 1 ? `${share(mean)} ± ${share(deviation)}` : UNDEFINED;
  };
  return [
    ['Fold', 'Rows', ...names.map(titleOf)],
    ...folds.map((fold, index) => [String(index + 1), amount(fold.rows), ...names.map((name) => share(fold[name]))]),
    ['Mean ± sd', '', ...names.map(spread)],
  ];
}

const spell = (value: unknown): string => (typeof value === 'string' ? value : toJson(value));
export const spellParams = (params: object): string =>
  Object.entries(params)
    .map(([name, value]) => `${name}=${spell(value)}`)
    .join(' ');

export function sweepTable({ rankedBy, settings }: SweepResult): Table {
  if (!rankedBy)
    return [
      ['Setting', 'Rows', 'Alerts'],
      ...settings.map(({ params, rows, alerts }) => [spellParams(params), amount(rows), amount(alerts)]),
    ];
  const later = [...new Set<RankBy>([rankedBy, 'precision', 'recall', 'averagePrecision'])];
  return [
    ['Setting', `${titleOf(rankedBy)}, earlier`, ...later.map((name) => `${titleOf(name)}, later`), 'Alerts'],
    ...settings.map((tried) => [
      spellParams(tried.params),
      FIGURES[rankedBy][1](tried.earlier as Metrics),
      ...later.map((name) => FIGURES[name][1](tried.later as Metrics)),
      amount(tried.alerts),
    ]),
  ];
}

export function budgetSentence({ budget, threshold, alerts, precision, recall }: BudgetResult): string {
  if (threshold === null) return `No threshold gives an alert and meets a budget of ${budget}.`;
  const found = recall === null ? '' : ` and a recall of ${share(recall)}`;
  const quality = precision === null ? '' : `, with a precision of ${share(precision)}${found}`;
  return `A threshold of ${threshold} meets a budget of ${budget}: ${plural(alerts, 'alert')}${quality}.`;
}

export const differs = ({ added, removed, changed }: ComparisonResult): boolean => added + removed + changed > 0;

export function differencesSentence(result: ComparisonResult): string {
  const { against, same, added, removed, changed, open, fields } = result;
  const waiting = open > 0 ? ` The live application has not closed ${plural(open, 'more row')} yet.` : '';
  if (!differs(result)) return `No difference from ${against} in ${plural(same, 'row')}.${waiting}`;
  const where = Object.entries(fields).map(([field, count]) => `${field} in ${amount(count)}`);
  const counts = `${plural(added, 'row')} added, ${amount(removed)} removed, ${amount(changed)} changed`;
  return `Against ${against}: ${counts}${where.length > 0 ? ` (${where.join(', ')})` : ''}, ${amount(same)} the same.${waiting}`;
}

export function verdictSentence({ incidents, incidentsCaught, alerts, fp }: Metrics): string {
  const raised =
    alerts === 0
      ? 'raised no alert'
      : `raised ${plural(alerts, 'alert')}, ${fp === 0 ? 'none' : amount(fp)} of them false`;
  if (incidents === null) return `It ${raised}.`;
  return incidents === 0
    ? `There was no incident, and it ${raised}.`
    : `It caught ${amount(incidentsCaught)} of ${plural(incidents, 'incident')}, and ${raised}.`;
}
