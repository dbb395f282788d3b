import type { Span } from '../../base/values.ts';
import type { Cell } from '../../state/containers/cell.ts';
import { cellStore } from '../../state/declared.ts';
import type { Batch, StepContext } from '../runtime/operator.ts';
import { derivedAt, type Progress, progressAt } from '../runtime/progress.ts';
import type { Row } from '../runtime/row.ts';
import type { Grid } from './grid.ts';

export const CLOSED = cellStore('closed', -Infinity, { compare: (a, b) => Number(a > b) - Number(a < b) });

/** How far a step has closed its windows. It never goes back. */
export class Closing {
  readonly #context: StepContext;
  readonly #grid: Grid;
  readonly #closed: Cell<number>;
  #idle = false;

  constructor(context: StepContext, grid: Grid) {
    this.#context = context;
    this.#grid = grid;
    this.#closed = context.open(CLOSED);
  }

  get closed(): number {
    return this.#closed.value;
  }

  /** Whether a row's window is still open. If not, the row is reported, and is late or moves to an open one. */
  admits(row: Row): boolean {
    if ((row.window as Span).end > this.closed) return true;
    if (this.#context.behind(row, this.closed)) return false;
    row.window = this.#grid.reopen(row.window as Span, this.closed);
    row.time = this.closed;
    return row.window !== undefined;
  }

  advance({ closed, idle }: Progress): void {
    this.#closed.value = Math.max(this.closed, closed);
    this.#idle = idle;
  }

  /** The step's results. `pending` is the end of the first window that it has yet to emit, open or not. */
  emit(rows: Row[], pending: number | undefined): Batch {
    const more = pending !== undefined && pending <= this.closed;
    const closed = more ? pending - 1 : this.closed;
    // No result can come before the next window's end, so later steps need not wait for the time until then.
    return { rows, more, progress: progressAt(derivedAt(this.#grid.nextEnd(closed) - 1), closed, this.#idle && !more) };
  }
}
