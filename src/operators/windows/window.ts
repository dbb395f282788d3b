import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import { Cell } from '../../state/cell.ts';
import { type Batch, keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { derivedAt, type Progress, progressAt } from '../runtime/progress.ts';
import { childRow, placeOf, type Row } from '../runtime/row.ts';
import { map, tap } from '../runtime/rx.ts';
import type { Grid } from './grid.ts';

/**
 * Puts each record in its window, or in its pane of hopping windows. A record is late, and dropped, if its own
 * partition's watermark had reached the end of the first window that holds it.
 */
export function window(context: StepContext, grid: Grid): Pipe {
  const place = (row: Row) => {
    const span = grid.windowAt(row.time);
    row.window = span;
    if (row.watermark < span.end) return true;
    context.late(row, row.watermark - span.end + 1);
    return false;
  };
  return map((batch) => {
    const { rows, progress } = keepRows(context, batch, place);
    return { rows, progress: progressAt(progress, grid.lastEnd(progress.time), progress.idle) };
  });
}

/** Turns a record in a pane into one copy for each hopping window that holds it. */
export function expandPanes(size: number, advance: number): Pipe {
  return map(({ rows, progress }) => {
    const out: Row[] = [];
    for (const row of rows) {
      const pane = row.window as Span;
      for (let start = pane.end - size, index = 0; start <= pane.start; start += advance) {
        const copy = childRow(row, start < pane.start ? clone(row.value) : row.value, placeOf(index++));
        copy.window = { start, end: start + size };
        out.push(copy);
      }
    }
    return { rows: out, progress };
  });
}

export function unwindow(): Pipe {
  return tap(({ rows }) => {
    for (const row of rows) row.window = undefined;
  });
}

/** How far a step has closed its windows. It never goes back. */
export class Closing {
  readonly #context: StepContext;
  readonly #grid: Grid;
  readonly #closed: Cell<number>;
  #idle = false;

  constructor(context: StepContext, grid: Grid) {
    this.#context = context;
    this.#grid = grid;
    this.#closed = new Cell(context.store, context.id, 'closed', -Infinity);
  }

  get closed(): number {
    return this.#closed.value;
  }

  /** Whether a row's window is still open. If not, the row is reported. */
  admits(row: Row): boolean {
    if ((row.window as Span).end > this.closed) return true;
    this.#context.behind(row, this.closed);
    return false;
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
