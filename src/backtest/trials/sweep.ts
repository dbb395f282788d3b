// Ranks settings on the earlier half of their rows, so that the later half can say how good the choice was.
import { ThalwegError } from '../../base/errors.ts';
import { type Judging, judge } from '../scoring/judge.ts';
import { type Metrics, measure } from '../scoring/metrics.ts';
import type { RankBy } from '../scoring/rank-by.ts';
import { rowsWhere, type Scores } from '../scoring/scores.ts';
import type { Labelled } from '../scoring/truth.ts';

export interface Tried {
  /** The parameters that are swept. */
  params: Record<string, unknown>;
  rows: number;
  alerts: number;
  /** There if there are labels. */
  earlier?: Metrics;
  later?: Metrics;
}

export interface SweepResult {
  /** Without labels nothing is ranked, and the settings are in the order of the grid. */
  rankedBy: RankBy | null;
  best: Record<string, unknown> | null;
  /** Where the later part starts: a time, or a place in an input without time. */
  laterFrom: number | null;
  settings: Tried[];
}

/** Every combination of the values, with the last parameter changing fastest. */
export const gridOf = (values: ReadonlyMap<string, readonly unknown[]>): Record<string, unknown>[] =>
  [...values].reduce<Record<string, unknown>[]>(
    (settings, [name, each]) => settings.flatMap((setting) => each.map((value) => ({ ...setting, [name]: value }))),
    [{}],
  );

export class Sweep {
  /** The best so far, with all of its rows. */
  best: { index: number; scores: Scores } | undefined;
  readonly #rankBy: RankBy;
  readonly #judging: Judging | undefined;
  readonly #tried: Tried[] = [];
  /** The middle row of the first setting that has any. All settings are cut there. */
  #cut: { time: number; offset: number } | undefined;

  constructor(rankBy: RankBy, judging: Judging | undefined) {
    this.#rankBy = rankBy;
    this.#judging = judging;
  }

  /** One part of rows that are in order of time, with the incidents that start in it. */
  part(scores: Scores, later: boolean): Labelled {
    const [{ time, offset }, cut] = [scores, this.#cut ?? { time: 0, offset: 0 }];
    const judging = this.#judging as Judging;
    const rows = rowsWhere(scores, (row) => (time[row] - cut.time || offset[row] - cut.offset) >= 0 === later);
    const incidents = judging.incidents?.filter(({ start, end }) => (later ? end >= cut.time : start < cut.time));
    return judge(rows, { ...judging, incidents, warn: () => {} });
  }

  add(params: Record<string, unknown>, scores: Scores): void {
    const [rows, middle] = [scores.time.length, scores.time.length >> 1];
    if (rows > 0) this.#cut ??= { time: scores.time[middle], offset: scores.offset[middle] };
    const tried: Tried = { params, rows, alerts: scores.alert.filter((alert) => alert === 1).length };
    if (this.#judging) [tried.earlier, tried.later] = [false, true].map((later) => measure(this.part(scores, later)));
    const index = this.#tried.push(tried) - 1;
    if (!this.best || this.#compare(tried, this.#tried[this.best.index]) < 0) this.best = { index, scores };
  }

  /** Ties go to the better ranking of scores, then to the fewer false alerts. */
  #compare({ earlier: a }: Tried, { earlier: b }: Tried): number {
    if (!a || !b) return 0;
    const ahead = (name: RankBy) => (b[name] ?? 0) - (a[name] ?? 0);
    return ahead(this.#rankBy) || ahead('averagePrecision') || a.fp - b.fp;
  }

  result(): SweepResult {
    const settings = this.#tried.toSorted((a, b) => this.#compare(a, b));
    if (!this.#judging) return { rankedBy: null, best: null, laterFrom: null, settings };
    if (settings.every(({ earlier }) => earlier?.fn === null && earlier[this.#rankBy] === null)) {
      const problem = `The output has only alerts, so no setting has a figure for ${this.#rankBy}.`;
      throw new ThalwegError(
        'usage',
        problem,
        'Score an output of all rows with --output, or give --rank-by precision.',
      );
    }
    if (settings.every(({ earlier }) => earlier?.incidents === 0)) {
      this.#judging.warn('The earlier half holds no incident, so the settings are ranked only by their false alerts.');
    }
    return { rankedBy: this.#rankBy, best: settings[0].params, laterFrom: this.#cut?.time ?? null, settings };
  }
}
