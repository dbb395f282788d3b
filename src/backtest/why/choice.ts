// Which of an output's rows a question means.
import { END_OF_TIME } from '../../base/values.ts';
import type { Times } from './replays.ts';
import { compareTraced } from './steps.ts';
import type { Traced } from './traced-operator.ts';

export const holds = ({ window }: Traced, time: number): boolean =>
  window !== undefined && window.start <= time && time < window.end;

/**
 * Of the rows whose window holds a time: the last at or before it, or else the first after it. Without such a window, the
 * last row at or before it. Of several rows with one time, it is the `nth` from 1, or by default the last.
 */
export class Choice {
  /** A window that holds the time was still open where the replay ended, so the replay must go further. */
  cutShort = false;
  /** How many rows are equally good. */
  ties = 0;
  #best: Traced[] = [];
  readonly #at: number;
  readonly #times: Times;
  readonly #nth: number | undefined;

  constructor(at: number, times: Times, nth?: number) {
    this.#at = at;
    this.#times = times;
    this.#nth = nth;
  }

  get row(): Traced | undefined {
    return this.#best.sort(compareTraced)[(this.#nth ?? 1) - 1];
  }

  #rankOf(row: Traced): number {
    return 2 * Number(holds(row, this.#at)) + Number(row.time <= this.#at);
  }

  offer(row: Traced): void {
    const rank = this.#rankOf(row);
    if (rank === 0) return;
    // A result of `all()` has no time of its own.
    if (row.time < END_OF_TIME - 1) {
      this.cutShort ||= rank === 2 && row.time >= this.#times.to;
      if (row.time >= this.#times.to || row.time < this.#times.from) return;
    }
    const [best] = this.#best;
    const lead = best ? rank - this.#rankOf(best) || (rank === 2 ? best.time - row.time : row.time - best.time) : 1;
    if (lead < 0) return;
    this.ties = lead > 0 ? 1 : this.ties + 1;
    if (lead === 0 && this.#nth) this.#best.push(row);
    else if (lead > 0 || compareTraced(row, best) > 0) this.#best = [row];
  }
}
