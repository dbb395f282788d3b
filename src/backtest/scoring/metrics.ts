// Every row counts by itself. No figure here credits a whole incident for one alert in it, as point adjustment does.
import { ranking } from '../../algorithms/ranking.ts';
import { type Chance, nabScores } from './nab.ts';
import { has, type Scores } from './scores.ts';
import { type Labelled, spanOf } from './truth.ts';

export const DAY = 86_400_000;

/** A figure is null where it is undefined. Those of the random baseline are expected values. */
export interface Metrics {
  rows: number;
  tp: number;
  fp: number;
  fn: number;
  tn: number;
  precision: number | null;
  recall: number | null;
  f1: number | null;
  falsePositiveRate: number | null;
  accuracy: number | null;
  rocAuc: number | null;
  averagePrecision: number | null;
  incidents: number;
  incidentsCaught: number;
  /** The mean, over those caught, from the start to the first alert: in milliseconds, and in rows of its series. */
  timeToDetection: number | null;
  rowsToDetection: number | null;
  alerts: number;
  alertsPerDay: number | null;
  nabScore: number | null;
  nabRawScore: number;
}

export interface Evaluation {
  metrics: Metrics;
  /** `random` alerts as often as the pipeline does. */
  baselines: { alwaysBenign: Metrics; random: Metrics };
}

export const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

export function daysOf(scores: Scores): number {
  const [from, to] = spanOf(scores);
  return scores.timed && to > from ? (to - from) / DAY : 0;
}

function confusion({ label }: Scores, chance: Chance) {
  let [tp, fp, fn, tn] = [0, 0, 0, 0];
  for (let row = 0; row < label.length; row++) {
    const alert = chance(row);
    if (label[row] === 1) [tp, fn] = [tp + alert, fn + 1 - alert];
    else [fp, tn] = [fp + alert, tn + 1 - alert];
  }
  return {
    rows: label.length,
    ...{ tp, fp, fn, tn },
    precision: ratio(tp, tp + fp),
    recall: ratio(tp, tp + fn),
    f1: ratio(2 * tp, 2 * tp + fp + fn),
    falsePositiveRate: ratio(fp, fp + tn),
    accuracy: ratio(tp + tn, label.length),
  };
}

function detection({ scores, series }: Labelled, chance: Chance) {
  let [count, caught, millis, places] = [0, 0, 0, 0];
  for (const { rows, incidents } of series) {
    count += incidents.length;
    for (const { first, last, start } of incidents) {
      for (let place = first, missed = 1; place <= last && missed > 0; place++) {
        const here = missed * chance(rows[place]);
        caught += here;
        millis += here * (scores.time[rows[place]] - start);
        places += here * (place - first);
        missed -= here;
      }
    }
  }
  const timeToDetection = scores.timed ? ratio(millis, caught) : null;
  return { incidents: count, incidentsCaught: caught, timeToDetection, rowsToDetection: ratio(places, caught) };
}

type Ranking = Pick<Metrics, 'rocAuc' | 'averagePrecision'>;
const UNRANKED: Ranking = { rocAuc: null, averagePrecision: null };

function metricsOf(truth: Labelled, chance: Chance, ranked: Ranking): Metrics {
  const counts = confusion(truth.scores, chance);
  const alerts = counts.tp + counts.fp;
  const alertsPerDay = ratio(alerts, daysOf(truth.scores));
  return { ...counts, ...ranked, ...detection(truth, chance), alerts, alertsPerDay, ...nabScores(truth, chance) };
}

/** Without scores, the alerts are the ranking. */
export const rankedBy = ({ score, alert }: Scores): Float64Array => (has(score) ? score : alert);

export function measure(truth: Labelled): Metrics {
  const [{ label, alert }, score] = [truth.scores, rankedBy(truth.scores)];
  const [positives, negatives] = [1, 0].map((kind) => score.filter((_, row) => label[row] === kind));
  const ranked = positives.length > 0 && negatives.length > 0 ? ranking(positives, negatives) : UNRANKED;
  return metricsOf(truth, (row) => alert[row] || 0, ranked);
}

export function evaluate(truth: Labelled): Evaluation {
  const metrics = measure(truth);
  const { rows, tp, fn, alerts, rocAuc } = metrics;
  const blind = rocAuc === null ? UNRANKED : { rocAuc: 0.5, averagePrecision: (tp + fn) / rows };
  const baselines = {
    alwaysBenign: metricsOf(truth, () => 0, blind),
    random: metricsOf(truth, () => alerts / rows, blind),
  };
  return { metrics, baselines };
}
