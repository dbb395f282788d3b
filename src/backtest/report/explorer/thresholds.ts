// What each position of the report's slider would have given, counted over all rows.
import { shortestAbove } from '../../scoring/budget.ts';
import type { Labelled } from '../../scoring/truth.ts';

const POSITIONS = 400;

export interface Counts {
  tp: number;
  fp: number;
  incidentsCaught: number;
  falseAlarms: number;
}

/** Ascending: one for each score, or for ranks that lie closer together the higher they are. */
function thresholdsOf(score: Float64Array): number[] {
  const ascending = score.filter(Number.isFinite).sort();
  const firsts: number[] = [];
  for (let at = 0; at < ascending.length; at++) if (ascending[at] !== ascending[at - 1]) firsts.push(at);
  const ranks = Array.from({ length: POSITIONS + 1 }, (_, step) => Math.round(firsts.length ** (1 - step / POSITIONS)));
  const chosen = firsts.length <= POSITIONS ? firsts : [...new Set(ranks)].map((rank) => firsts[firsts.length - rank]);
  return chosen.map((at) => shortestAbove(ascending[at - 1] ?? -Infinity, ascending[at]));
}

/** Counts how many of some scores reach each threshold. */
class Reaching {
  readonly #thresholds: readonly number[];
  readonly #byLevel: Float64Array;

  constructor(thresholds: readonly number[]) {
    this.#thresholds = thresholds;
    this.#byLevel = new Float64Array(thresholds.length + 1);
  }

  /** How many thresholds a score reaches. */
  levelOf(score: number): number {
    let [low, high] = [0, this.#thresholds.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (score >= this.#thresholds[middle]) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  add(level: number, weight = 1): void {
    this.#byLevel[level] += weight;
  }

  at(position: number): number {
    return this.#byLevel.subarray(position + 1).reduce((sum, count) => sum + count, 0);
  }
}

export function countsByThreshold({ scores, series, tracks }: Labelled): (Counts & { threshold: number })[] {
  const thresholds = thresholdsOf(scores.score);
  const [tp, fp, caught, alarms] = [0, 0, 0, 0].map(() => new Reaching(thresholds));
  const levels = scores.score.map((score) => tp.levelOf(score));
  // Runs are the alerts less the links between neighbours. Those that touch an incident are the true alerts, less the
  // links between one and the next. A link holds as long as all rows along it are alerts.
  for (const rows of tracks) {
    let [before, sincePositive] = [0, 0];
    for (const row of rows) {
      const level = levels[row];
      alarms.add(Math.min(before, level), -1);
      sincePositive = Math.min(sincePositive, level);
      if (scores.label[row] === 1) {
        tp.add(level);
        alarms.add(sincePositive);
        sincePositive = level;
      } else {
        fp.add(level);
        alarms.add(level);
      }
      before = level;
      if (scores.onlyAlerts) [before, sincePositive] = [0, 0];
    }
  }
  for (const { rows, incidents } of series) {
    for (const { first, last } of incidents) {
      caught.add(rows.slice(first, last + 1).reduce((highest, row) => Math.max(highest, levels[row]), 0));
    }
  }
  return thresholds.map((threshold, at) => ({
    threshold,
    ...{ tp: tp.at(at), fp: fp.at(at), incidentsCaught: caught.at(at), falseAlarms: alarms.at(at) },
  }));
}
