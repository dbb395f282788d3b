import { map, tap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { describeWindows, type WindowSpec } from '../../dsl/windows.ts';
import { type Flow, type Planner, type StepDefinition, statelessStep } from '../runtime/definition.ts';
import { keepRows, type Pipe, type StepContext } from '../runtime/operator.ts';
import { progressAt } from '../runtime/progress.ts';
import { childRow, placeOf, type Row } from '../runtime/row.ts';
import { type Grid, gridOf } from './grid.ts';
import { planSessions } from './session.ts';

/**
 * Puts each record in its window, or in its pane of hopping windows. A record is late, and dropped, if its own
 * partition's watermark had reached the end of the first window that holds it.
 */
function window(context: StepContext, grid: Grid): Pipe {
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
function expandPanes(size: number, advance: number): Pipe {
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

export const unwindowStep = statelessStep<'unwindow'>(() =>
  tap(({ rows }) => {
    for (const row of rows) row.window = undefined;
  }),
);

export const windowsOf = (step: PlanStep): WindowSpec => step.windowing?.windows as WindowSpec;

/** Ends the `meaning` of a step that takes panes. */
export const RIGHT_BEHIND = ', right behind the window';

/** The hopping windows that a step stands right behind. It can then take panes, in place of a copy for each window. */
export function panesBefore({ inputs: [input] }: PlanStep): Extract<WindowSpec, { kind: 'hopping' }> | undefined {
  const windows = input.kind === 'window' ? windowsOf(input) : undefined;
  return windows?.kind === 'hopping' ? windows : undefined;
}

/** The records of a `window` step, each in its window or its pane. */
export function panesOf(step: PlanStep, planner: Planner): Flow {
  const create = (context: StepContext) => window(context, gridOf(windowsOf(step)));
  return planner.once(step, 'panes', () => planner.pipe(planner.flowOf(step.inputs[0]), step, create));
}

const hasUpdates = (step: PlanStep): boolean => step.windowing?.emit === 'updates';

const HOUR = 3_600_000;

/** How much time a window may span. */
export function lengthOf(windows: WindowSpec): number {
  if (windows.kind === 'all') return 0;
  if (windows.kind === 'session') return windows.gap + (windows.max < Infinity ? windows.max : 0);
  // A day on which the clocks go back is longer.
  return windows.size + (windows.kind === 'tumbling' && windows.timeZone ? HOUR : 0);
}

export const windowStep: StepDefinition<'window'> = {
  opens: windowsOf,
  passesUpdates: true,
  places: (step) => Number(windowsOf(step).kind === 'hopping'),
  label: (step) => `window(${describeWindows(windowsOf(step))}${hasUpdates(step) ? ', updates' : ''})`,
  plan(step, planner) {
    const windows = windowsOf(step);
    // With updates, the fold that follows makes the sessions.
    if (windows.kind === 'session')
      return hasUpdates(step) ? planner.inTime(step) : planSessions(step, planner, windows);
    const panes = panesOf(step, planner);
    return windows.kind === 'hopping'
      ? planner.pipe(panes, step, () => expandPanes(windows.size, windows.advance), { multiplies: true })
      : panes;
  },
  reach(step) {
    const windows = windowsOf(step);
    // A record's session is known only once that has ended.
    return {
      back: lengthOf(windows),
      ...(windows.kind === 'session' && { aheadOfOwnTime: hasUpdates(step) ? 0 : windows.max, unbounded: true }),
    };
  },
};
