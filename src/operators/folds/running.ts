// Folds whose result comes out as it grows: without a window, or with `emit: 'updates'`.

import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered, waitingRows } from '../runtime/ordered.ts';
import { DERIVED, derivedRow, type Row, slotOf } from '../runtime/row.ts';
import { Closing } from '../windows/closing.ts';
import type { Grid } from '../windows/grid.ts';
import { absorb, ENDS, FOLDED, type Fold, type Folded } from './fold.ts';

/** Both kinds keep the same state, since a stateless edit may turn one into the other. */
function runningState(context: StepContext, fold: Fold) {
  const [states, ends] = [context.open(FOLDED), context.open(ENDS)];
  return {
    add(row: Row, slot: string): Folded {
      const before = states.get(slot);
      if (before) states.set(slot, before);
      const after = absorb(fold, before, row);
      states.set(slot, after);
      if (!before && row.window) ends.push({ time: row.window.end, key: row.key, rank: row.window.start });
      return after;
    },
    /** `result` gets a copy, as it may change the state that it is given or return a part of it. */
    result: ([state]: Folded): unknown => fold.result(clone(state)),
    firstEnd: (): number => ends.peek()?.time ?? Infinity,
    freeFirst(): void {
      const due = ends.shift();
      if (due) states.delete(slotOf(due.key, { start: due.rank, end: due.time }));
    },
  };
}

/** One result for each record, in order. */
export function runningInOrder(context: StepContext, fold: Fold): Head {
  const state = runningState(context, fold);
  return ordered(context, {
    onRow(row, out) {
      row.value = state.result(state.add(row, slotOf(row.key, row.window)));
      // As in `runningLatest`, which can't know whose headers came last.
      row.headers = undefined;
      out.push(row);
    },
    nextTimer: () => (state.firstEnd() < Infinity ? state.firstEnd() - 1 : undefined),
    onTimer: state.freeFirst,
  });
}

/** One result for each key that a batch has changed. Only outputs can follow, so its progress means nothing. */
export function runningLatest(context: StepContext, fold: Fold, grid: Grid | undefined): Head {
  const state = runningState(context, fold);
  const closing = grid && new Closing(context, grid);
  const leftover = context.open(waitingRows(0));
  const origin = DERIVED + context.id;

  return map(([{ rows, progress }]) => {
    // Rows that waited here while the step was an ordered one.
    for (let row = leftover.shift(); row; row = leftover.shift()) rows.push(row);

    const changed = new Map<string, { row: Row; folded: Folded }>();
    for (const row of rows) {
      if (closing && !closing.admits(row)) continue;
      const slot = slotOf(row.key, row.window);
      try {
        changed.set(slot, { row, folded: state.add(row, slot) });
      } catch (error) {
        context.failed(error, row);
      }
    }

    const out: Row[] = [];
    for (const [slot, { row, folded }] of changed) {
      try {
        const result = derivedRow(origin, state.result(folded), row.key, folded[1], slot);
        result.offset = folded[2];
        result.window = row.window as Span | undefined;
        out.push(result);
      } catch (error) {
        context.failed(error, row);
      }
    }

    closing?.advance(progress);
    while (closing && state.firstEnd() <= closing.closed && state.firstEnd() < Infinity) state.freeFirst();
    return { rows: out, progress };
  });
}
