import { END_OF_TIME } from '../../base/values.ts';
import type { Row } from '../../operators/runtime/row.ts';

const MOST_POINTS = 400;

interface Judged {
  score?: unknown;
  anomaly?: unknown;
}

export interface SeriesData {
  readonly timed: boolean;
  readonly mixed: boolean;
  readonly width: number;
  readonly points: [at: number, score: number, anomalies: number][];
}

/** Whether a row is the verdict of a detector or a model. */
export const isScored = ({ value }: Row): boolean =>
  typeof (value as Judged | null)?.anomaly === 'boolean' && (value as Judged).score !== undefined;

/**
 * The scores of an output in bounded memory. A point is the highest score of a stretch and its count of anomalies, so
 * no spike is lost. The stretches double in width whenever there are too many.
 */
export class ScoreSeries {
  /** Whether it goes by event time. Rows that have none go by their offsets. */
  readonly timed: boolean;
  /** Whether some row was no anomaly. An output of alerts has none such. */
  mixed = false;
  width = 1;
  #points = new Map<number, { score: number; anomalies: number }>();

  constructor(timed: boolean) {
    this.timed = timed;
  }

  static startingWith({ time }: Row): ScoreSeries {
    return new ScoreSeries(time !== 0 && time < END_OF_TIME - 1);
  }

  /** One series of those that several instances gave as `data`. */
  static merged(parts: readonly SeriesData[]): ScoreSeries | undefined {
    if (parts.length === 0) return undefined;
    const whole = new ScoreSeries(parts[0].timed);
    for (const part of parts) whole.merge(part);
    return whole;
  }

  /** An empty series that can be merged into this one. */
  sibling(): ScoreSeries {
    return Object.assign(new ScoreSeries(this.timed), { width: this.width });
  }

  add(rows: readonly Row[]): void {
    for (const row of rows) {
      const judged = row.value as Judged | null | undefined;
      if (!Number.isFinite(judged?.score)) continue;
      const anomaly = judged?.anomaly === true;
      this.mixed ||= !anomaly;
      this.#note(this.timed ? row.time : row.offset, judged?.score as number, anomaly ? 1 : 0);
    }
    this.#thin();
  }

  merge(other: SeriesData): void {
    this.mixed ||= other.mixed;
    if (other.width > this.width) this.#widen(other.width);
    for (const [at, score, anomalies] of other.points) this.#note(at, score, anomalies);
    this.#thin();
  }

  data(): SeriesData {
    return { timed: this.timed, mixed: this.mixed, width: this.width, points: this.#sorted() };
  }

  #sorted(): SeriesData['points'] {
    return [...this.#points]
      .sort(([a], [b]) => a - b)
      .map(([place, { score, anomalies }]) => [place * this.width, score, anomalies]);
  }

  #note(at: number, score: number, anomalies: number): void {
    const place = Math.floor(at / this.width);
    const point = this.#points.get(place);
    if (!point) return void this.#points.set(place, { score, anomalies });
    if (score > point.score) point.score = score;
    point.anomalies += anomalies;
  }

  #thin(): void {
    while (this.#points.size > MOST_POINTS) this.#widen(2 * this.width);
  }

  #widen(width: number): void {
    const points = this.#sorted();
    [this.width, this.#points] = [width, new Map()];
    for (const [at, score, anomalies] of points) this.#note(at, score, anomalies);
  }
}
