import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { END_OF_TIME, type Span } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { describeWindows } from '../../dsl/windows.ts';
import { cellStore } from '../../state/declared.ts';
import { checkStorable } from '../../state/encoding.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import { rowsOfPanes, rowsOfWindow } from '../lineage/streams.ts';
import { byKey, type StepDefinition, windowsOnly } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { settled } from '../runtime/results.ts';
import { DERIVED, type Row, slotOf, windowResult } from '../runtime/row.ts';
import { forgetKey } from '../stateless/key-by.ts';
import { CLOSED, Closing } from '../windows/closing.ts';
import { type Grid, gridOf } from '../windows/grid.ts';
import { lengthOf, panesBefore, panesOf, RIGHT_BEHIND, windowsOf } from '../windows/window.ts';
import { admitRows, compareGroups, describeGroup, GROUPED_ROWS, spanOf } from '../windows/window-rows.ts';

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
const LAST_END = cellStore('last-end', -Infinity, { scope: 'key' });

/**
 * Fits a model to each closed window of each key. The estimator reads the window from the store, as often as it likes.
 * With `hopping`, rows are in panes and have no key: each is stored once, however many windows hold it.
 */
function fitModels(
  context: StepContext,
  { estimator }: StepOf<'fit'>,
  grid: Grid,
  hopping?: { size: number; advance: number },
): Head {
  const queue = context.open(GROUPED_ROWS);
  const closing = new Closing(context, grid);
  const lastEnd = context.open(LAST_END);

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

  const fitWindow = (key: Row['key'], { window, holds, frees }: Selection, out: Row[]): void => {
    const values = {
      *[Symbol.iterator]() {
        for (const row of queue.scan()) {
          if (!holds(row)) return;
          yield clone(row.value);
        }
      },
    };
    const row = windowResult(DERIVED + context.id, { key, window }, key, window, slotOf(key, window));
    try {
      const model = settled(estimator.fit(values));
      checkStorable(model, context.id);
      const name = `${window.end === END_OF_TIME ? 'all' : window.end}-${fingerprint(estimator.identity?.(model) ?? model).slice(0, 12)}`;
      row.value = { name, model } satisfies Version;
      out.push(row);
    } catch (error) {
      context.failed(error, row, describeGroup(key, window));
    }
    for (let front = queue.peek(); front && frees(front); front = queue.peek()) queue.shift();
    lastEnd.value = window.end;
  };

  return map(([{ rows, progress }]) => {
    admitRows(context, closing, rows, queue);
    closing.advance(progress);
    const out: Row[] = [];
    for (let first = queue.peek(); first; first = queue.peek()) {
      const next = select(first);
      if (next.window.end > closing.closed || out.length === MODELS_PER_BATCH)
        return closing.emit(out, next.window.end);
      fitWindow(first.key, next, out);
    }
    return closing.emit(out, undefined);
  });
}

export const fitStep: StepDefinition<'fit'> = {
  label: ({ estimator }) => `fit(${estimator.format})`,
  closesWindows: () => true,
  shown: (version) => ({ version: (version as Version).name }),
  plan(step, planner) {
    const hopping = step.perKey ? undefined : panesBefore(step);
    const windowed = hopping ? panesOf(step.inputs[0], planner) : planner.flowOf(step.inputs[0]);
    const rows = step.perKey ? windowed : planner.pipe(windowed, step, forgetKey, { rekeys: true });
    const how = `${step.perKey ? ' per key' : ''}${hopping ? RIGHT_BEHIND : ''}`;
    return planner.stage(step, [windowsOnly(byKey(rows))], {
      stores: [GROUPED_ROWS, CLOSED, LAST_END],
      lineage: hopping ? rowsOfPanes : rowsOfWindow,
      meaning: ` over ${describeWindows(windowsOf(step))}${how}`,
      create: (context) => fitModels(context, step, gridOf(windowsOf(step)), hopping),
    });
  },
  reach(step) {
    // A version stays in use until the next window that has records ends, which may be any time later.
    const windows = windowsOf(step);
    return {
      back: windows.kind === 'hopping' ? windows.advance : lengthOf(windows),
      unbounded: windows.kind !== 'all',
    };
  },
};
