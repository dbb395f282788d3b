import { clone } from '../../base/clone.ts';
import { END_OF_TIME, type Span } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { Cell } from '../../state/cell.ts';
import { checkStorable } from '../../state/encoding.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { DERIVED, type Row, slotOf, windowResult } from '../runtime/row.ts';
import { map } from '../runtime/rx.ts';
import type { Grid } from '../windows/grid.ts';
import { Closing } from '../windows/window.ts';
import { admitRows, compareGroups, describeGroup, groupedRows, spanOf } from '../windows/window-rows.ts';

/** The value of a row that `fit` emits. The row has the model's key and window. */
export interface Version {
  readonly name: string;
  readonly model: unknown;
}

/** The next window to fit, the rows that it holds, and those that no later window does. Both are at the front. */
interface Selection {
  readonly window: Span;
  holds(row: Row): boolean;
  frees(row: Row): boolean;
}

const MODELS_PER_BATCH = 64;

/**
 * Fits a model to each closed window of each key. The estimator reads the window from the store, as often as it likes.
 * With `hopping`, rows are in panes and have no key: each is stored once, however many windows hold it.
 */
export function fitModels(
  context: StepContext,
  { estimator }: StepOf<'fit'>,
  grid: Grid,
  hopping?: { size: number; advance: number },
): Head {
  const queue = groupedRows(context);
  const closing = new Closing(context, grid);
  const lastEnd = new Cell(context.store, context.id, 'last-end', -Infinity);

  const select = (first: Row): Selection => {
    const sameGroup = (row: Row) => compareGroups(row, first) === 0;
    if (!hopping) return { window: spanOf(first), holds: sameGroup, frees: sameGroup };
    const end = Math.max(spanOf(first).end, lastEnd.value + hopping.advance);
    const start = end - hopping.size;
    return {
      window: { start, end },
      holds: (row) => spanOf(row).end <= end,
      frees: (row) => spanOf(row).start <= start,
    };
  };

  const fitWindow = (key: Row['key'], { window, holds, frees }: Selection): Row => {
    const values = {
      *[Symbol.iterator]() {
        for (const row of queue.scan()) {
          if (!holds(row)) return;
          yield clone(row.value);
        }
      },
    };
    let model: unknown;
    try {
      model = settled(estimator.fit(values));
    } catch (error) {
      throw context.stopped(error, describeGroup(key, window));
    }
    checkStorable(model, context.id);
    for (let row = queue.peek(); row && frees(row); row = queue.peek()) queue.shift();
    lastEnd.value = window.end;
    const name = `${window.end === END_OF_TIME ? 'all' : window.end}-${fingerprint(model).slice(0, 12)}`;
    return windowResult(DERIVED + context.id, { name, model } satisfies Version, key, window, slotOf(key, window));
  };

  return map(([{ rows, progress }]) => {
    admitRows(context, closing, rows, queue);
    closing.advance(progress);
    const out: Row[] = [];
    for (let first = queue.peek(); first; first = queue.peek()) {
      const next = select(first);
      if (next.window.end > closing.closed || out.length === MODELS_PER_BATCH)
        return closing.emit(out, next.window.end);
      out.push(fitWindow(first.key, next));
    }
    return closing.emit(out, undefined);
  });
}
