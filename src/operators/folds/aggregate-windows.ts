import { map } from 'rxjs';
import { preview } from '../../base/errors.ts';
import type { Span } from '../../base/values.ts';
import { type Head, ROW_BUDGET, type StepContext } from '../runtime/operator.ts';
import { DERIVED, type Row, slotOf, windowResult } from '../runtime/row.ts';
import { Closing } from '../windows/closing.ts';
import type { Grid } from '../windows/grid.ts';
import { ENDS, FOLDED, type Fold, type Folded, foldingInto } from './fold.ts';

/**
 * Folds each key's records in each window, and emits the result when the window closes, at the time `end - 1`.
 * Results come by window end, then by key.
 */
export function aggregateWindows(context: StepContext, fold: Fold, grid: Grid): Head {
  const [states, ends] = [context.open(FOLDED), context.open(ENDS)];
  const closing = new Closing(context, grid);
  const origin = DERIVED + context.id;

  const foldIn = foldingInto(context, states, fold);
  const add = (row: Row) => {
    const window = row.window as Span;
    if (foldIn(row, slotOf(row.key, window))) ends.push({ time: window.end, key: row.key, rank: window.start });
  };

  return map(([{ rows, progress }]) => {
    for (const row of rows) {
      try {
        if (closing.admits(row)) add(row);
      } catch (error) {
        context.failed(error, row);
      }
    }
    closing.advance(progress);

    const out: Row[] = [];
    for (let due = ends.peek(); due && due.time <= closing.closed && out.length < ROW_BUDGET; due = ends.peek()) {
      ends.shift();
      const window = { start: due.rank, end: due.time };
      const slot = slotOf(due.key, window);
      const [state] = states.read(slot) as Folded;
      states.delete(slot);
      const result = windowResult(origin, state, due.key, window, slot);
      try {
        result.value = fold.result(state);
        out.push(result);
      } catch (error) {
        context.failed(error, result, `on the result of the key ${preview(due.key)}`);
      }
    }
    return closing.emit(out, ends.peek()?.time);
  });
}
