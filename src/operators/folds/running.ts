// Folds whose result comes out as it grows: without a window, or with `emit: 'updates'`.

import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered, waitingRows } from '../runtime/ordered.ts';
import { DERIVED, derivedRow, type Row, slotOf } from '../runtime/row.ts';
import { Closing } from '../windows/closing.ts';
import type { Grid } from '../windows/grid.ts';
import { ENDS, FOLDED, type Fold, type Folded, foldingInto } from './fold.ts';

/** `result` gets a copy, as it may change the state that it is given or return a part of it. */
const resultOf = (fold: Fold, [state]: Folded): unknown => fold.result(clone(state));

/** Both kinds keep the same state, since a stateless edit may turn one into the other. */
function runningState(context: StepContext, fold: Fold, then?: (folded: Folded) => void) {
  const [states, ends] = [context.open(FOLDED), context.open(ENDS)];
  const foldIn = foldingInto(context, states, fold, then);
  return {
    states,
    add(row: Row, slot: string): void {
      if (foldIn(row, slot) && row.window) ends.push({ time: row.window.end, key: row.key, rank: row.window.start });
    },
    firstEnd: (): number => ends.peek()?.time ?? Infinity,
    freeFirst(): void {
      const due = ends.shift();
      if (due) states.delete(slotOf(due.key, { start: due.rank, end: due.time }));
    },
  };
}

/** One result for each record, in order. */
export function runningInOrder(context: StepContext, fold: Fold): Head {
  let latest: unknown;
  const state = runningState(context, fold, (folded) => {
    latest = resultOf(fold, folded);
  });
  return ordered(context, {
    onRow(row, out) {
      state.add(row, slotOf(row.key, row.window));
      row.value = latest;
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
  // Which record a throwing `result` rejects must not depend on where batches end.
  const state = runningState(context, fold, context.rejects ? (folded) => resultOf(fold, folded) : undefined);
  const closing = grid && new Closing(context, grid);
  const leftover = context.open(waitingRows(0));
  const origin = DERIVED + context.id;

  return map(([{ rows, progress }]) => {
    // Rows that waited here while the step was an ordered one.
    for (let row = leftover.shift(); row; row = leftover.shift()) rows.push(row);

    const changed = new Map<string, Row>();
    for (const row of rows) {
      if (closing && !closing.admits(row)) continue;
      const slot = slotOf(row.key, row.window);
      try {
        state.add(row, slot);
        changed.set(slot, row);
      } catch (error) {
        context.failed(error, row);
      }
    }

    const out: Row[] = [];
    for (const [slot, row] of changed) {
      const folded = state.states.get(slot) as Folded;
      try {
        const result = derivedRow(origin, resultOf(fold, folded), row.key, folded[1], slot);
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
