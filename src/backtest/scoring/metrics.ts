// No figure here credits the rows of a whole incident for one alert in it, as point adjustment does.
import { ranking } from '../../algorithms/ranking.ts';
import { type Chance, nabTally } from './nab.ts';
import { has, type Scores } from './scores.ts';
import { type Labelled, spanOf } from './truth.ts';
import { vusPr } from './vus.ts';

export const DAY = 86_400_000;

/** A figure is null where it is undefined, or where the rows can't show it. Those of the random baseline are expected values. */
export interface Metrics {
  rows: number;
  tp: number;
  fp: number;
  fn: number | null;
  tn: number | null;
  precision: number | null;
  recall: number | null;
  f1: number | null;
  falsePositiveRate: number | null;
  accuracy: number | null;
  rocAuc: number | null;
  averagePrecision: number | null;
  /** The mean over the series that have an incident. */
  vusPr: number | null;
  incidents: number | null;
  incidentsCaught: number | null;
  /** Runs of alerts of one key that touch no incident. */
  falseAlarms: number;
  /** The incidents caught, as a share of those and the false alarms. */
  incidentPrecision: number | null;
  incidentF1: number | null;
  /** The mean, over those caught, from the start to the first alert: in milliseconds, and in rows of its series. */
  timeToDetection: number | null;
  rowsToDetection: number | null;
  alerts: number;
  alertsPerDay: number | null;
  /** 0 for never alerting and 100 for a perfect detector. `nabRawScore` is the sum that it scales. */
  nabScore: number | null;
  nabRawScore: number | null;
}

export interface Evaluation {
  metrics: Metrics;
  /** `random` alerts as often as the pipeline does. An output of only alerts has none. */
  baselines?: { alwaysBenign: Metrics; random: Metrics };
}

export const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

export function daysOf(scores: Scores): number {
  const [from, to] = spanOf(scores);
  return scores.timed && to > from ? (to - from) / DAY : 0;
}

function confusion({ label }: Scores, chance: Chance) {
  let [tp, fp, positives] = [0, 0, 0];
  for (let row = 0; row < label.length; row++) {
    if (label[row] === 1) tp += chance(row);
    else fp += chance(row);
    positives += label[row];
  }
  return { rows: label.length, tp, fp, fn: positives - tp, tn: label.length - positives - fp };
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
  return { incidents: count, caught, millis, places };
}

/** Among only alerts, nothing tells where a run ends, so each is an alarm of its own. */
function falseAlarmsOf({ scores: { label, onlyAlerts }, tracks }: Labelled, chance: Chance): number {
  let alarms = 0;
  for (const rows of tracks) {
    // The chances that the row before ended a run that had touched no incident, and one that had.
    let [stray, touching] = [0, 0];
    for (const row of rows) {
      const alert = chance(row);
      alarms += onlyAlerts ? stray : stray * (1 - alert);
      touching = label[row] === 1 ? alert : onlyAlerts ? 0 : alert * touching;
      stray = alert - touching;
    }
    alarms += stray;
  }
  return alarms;
}

/** What the figures are made of. Those of several series add up. */
export const tallyOf = (truth: Labelled, chance: Chance) => ({
  ...confusion(truth.scores, chance),
  ...detection(truth, chance),
  ...nabTally(truth, chance),
  falseAlarms: falseAlarmsOf(truth, chance),
  days: daysOf(truth.scores),
});

type Ranking = Pick<Metrics, 'rocAuc' | 'averagePrecision' | 'vusPr'>;
const UNRANKED: Ranking = { rocAuc: null, averagePrecision: null, vusPr: null };

/** Alerts alone say nothing of the rows that were passed over, or of when those were. */
const NEED_ALL_ROWS = {
  ...{ fn: null, tn: null, recall: null, f1: null, falsePositiveRate: null, accuracy: null, ...UNRANKED },
  ...{ rowsToDetection: null, alertsPerDay: null, nabScore: null, nabRawScore: null },
};
/** Nor of the incidents, unless a file lists them. */
const NEED_ALL_INCIDENTS = {
  ...{ incidents: null, incidentsCaught: null, incidentPrecision: null, incidentF1: null, timeToDetection: null },
};

function metricsOf(truths: readonly Labelled[], chanceIn: (truth: Labelled) => Chance, ranked: Ranking): Metrics {
  const tallies = truths.map((truth) => tallyOf(truth, chanceIn(truth)));
  const sums = { ...tallies[0] };
  for (const name of Object.keys(sums) as (keyof typeof sums)[]) {
    sums[name] = tallies.reduce((sum, tally) => sum + tally[name], 0);
  }
  const { rows, tp, fp, fn, tn, incidents, caught, falseAlarms, nabRaw, nabIncidents } = sums;
  const partial = truths.filter(({ scores }) => scores.onlyAlerts);
  const timed = truths.every(({ scores }) => scores.timed);
  return {
    ...{ rows, tp, fp, fn, tn },
    precision: ratio(tp, tp + fp),
    recall: ratio(tp, tp + fn),
    f1: ratio(2 * tp, 2 * tp + fp + fn),
    falsePositiveRate: ratio(fp, fp + tn),
    accuracy: ratio(tp + tn, rows),
    ...ranked,
    ...{ incidents, incidentsCaught: caught, falseAlarms },
    incidentPrecision: ratio(caught, caught + falseAlarms),
    incidentF1: ratio(2 * caught, caught + incidents + falseAlarms),
    timeToDetection: timed ? ratio(sums.millis, caught) : null,
    rowsToDetection: ratio(sums.places, caught),
    alerts: tp + fp,
    alertsPerDay: timed ? ratio(tp + fp, sums.days) : null,
    nabScore: ratio(100 * (nabRaw + nabIncidents), 2 * nabIncidents),
    nabRawScore: nabRaw,
    ...(partial.length > 0 && NEED_ALL_ROWS),
    ...(partial.some(({ listed }) => !listed) && NEED_ALL_INCIDENTS),
  };
}

/** Without scores, the alerts are the ranking. */
export const rankedBy = ({ score, alert }: Scores): Float64Array => (has(score) ? score : alert);

function meanOf(figures: readonly (number | null)[]): number | null {
  const defined = figures.filter((figure) => figure !== null);
  return ratio(
    defined.reduce((sum, figure) => sum + figure, 0),
    defined.length,
  );
}

function vusOf({ scores: { label }, series, vusWindow }: Labelled, score: Float64Array): number | null {
  const volumes = series
    .filter(({ incidents }) => incidents.length > 0)
    .map(({ rows }) => {
      const own = (column: Float64Array) => new Float64Array(rows.length).map((_, place) => column[rows[place]]);
      return vusPr(own(score), own(label), vusWindow);
    });
  return meanOf(volumes);
}

function rankingOf(truth: Labelled): Ranking {
  const score = rankedBy(truth.scores);
  const [positives, negatives] = [1, 0].map((kind) => score.filter((_, row) => truth.scores.label[row] === kind));
  if (positives.length === 0 || negatives.length === 0) return UNRANKED;
  return { ...ranking(positives, negatives), vusPr: vusOf(truth, score) };
}

/** That of one score for all rows. */
function blindRankingOf(truth: Labelled): Ranking {
  const { label } = truth.scores;
  const positive = label.reduce((sum, each) => sum + each, 0) / label.length;
  if (!(positive > 0 && positive < 1)) return UNRANKED;
  return { rocAuc: 0.5, averagePrecision: positive, vusPr: vusOf(truth, new Float64Array(label.length)) };
}

/** The scores of different runs are on different scales, so each run is ranked by itself. */
function meanRanking(rankings: readonly Ranking[]): Ranking {
  const mean = (name: keyof Ranking) => meanOf(rankings.map((each) => each[name]));
  return { rocAuc: mean('rocAuc'), averagePrecision: mean('averagePrecision'), vusPr: mean('vusPr') };
}

/** The figures of one run, or of several together. */
export function measure(...truths: Labelled[]): Metrics {
  const ranked = meanRanking(truths.map(rankingOf));
  return metricsOf(
    truths,
    ({ scores }) =>
      (row) =>
        scores.alert[row] || 0,
    ranked,
  );
}

export function evaluate(...truths: Labelled[]): Evaluation {
  const metrics = measure(...truths);
  if (truths.some(({ scores }) => scores.onlyAlerts)) return { metrics };
  const blind = meanRanking(truths.map(blindRankingOf));
  const asOften = ({ scores: { alert } }: Labelled): Chance => {
    const rate = alert.filter((each) => each === 1).length / alert.length;
    return () => rate;
  };
  const baselines = {
    alwaysBenign: metricsOf(truths, () => () => 0, blind),
    random: metricsOf(truths, asOften, blind),
  };
  return { metrics, baselines };
}
