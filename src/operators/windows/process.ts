import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { describeWindows } from '../../dsl/windows.ts';
import type { SortedQueue } from '../../state/containers/sorted-queue.ts';
import { cellStore, fifoStore } from '../../state/declared.ts';
import { rowsOfWindow } from '../lineage/streams.ts';
import { broadcast, byKey, type StepDefinition, windowsOnly } from '../runtime/definition.ts';
import { type Head, ROW_BUDGET, type StepContext } from '../runtime/operator.ts';
import { acrossPorts } from '../runtime/progress.ts';
import { iterable } from '../runtime/results.ts';
import { contextOf, DERIVED, placeOf, type Row, slotOf, windowResult } from '../runtime/row.ts';
import { CLOSED, Closing } from './closing.ts';
import { type Grid, gridOf } from './grid.ts';
import { windowsOf } from './window.ts';
import { admitRows, compareGroups, describeGroup, GROUPED_ROWS, sideRows, spanOf } from './window-rows.ts';

/** The group whose results are under way, and how many of them have been emitted. */
interface Call {
  readonly key: Row['key'];
  readonly window: Span;
  readonly emitted: number;
}

/** Both are empty unless the step has `more` to emit. */
const CALL = cellStore<Call | undefined>('call', undefined);
const VALUES = fifoStore<[unknown]>('values', () => 0, { scope: 'lane', keyOf: () => undefined });

/** A `with` stream. The rows of one window end are read once, for all the keys that have it. */
class Side {
  readonly queue: SortedQueue<Row>;
  #loaded: { end: number; rows: Row[] } | undefined;

  constructor(queue: SortedQueue<Row>) {
    this.queue = queue;
  }

  dropBefore(end: number): void {
    if (this.#loaded && this.#loaded.end < end) this.#loaded = undefined;
    for (let row = this.queue.peek(); row && spanOf(row).end < end; row = this.queue.peek()) this.queue.shift();
  }

  rowsOf({ end }: Span): readonly Row[] {
    if (this.#loaded?.end === end) return this.#loaded.rows;
    this.dropBefore(end);
    const rows: Row[] = [];
    for (const row of this.queue.scan()) {
      if (spanOf(row).end > end) break;
      rows.push(row);
    }
    this.#loaded = { end, rows };
    return rows;
  }
}

/**
 * Calls `fn` with each key's closed window, whole and in order, and emits what it returns.
 * A generator is drained a little at a time, with commits in between. Its values then stay in the store, and after a
 * crash it is run again and what it had emitted is skipped.
 */
function process(context: StepContext, { fn, sides: names }: StepOf<'process'>, grid: Grid): Head {
  const { id } = context;
  const queue = context.open(GROUPED_ROWS);
  const sides = names.map((name) => new Side(context.open(sideRows(name))));
  const closing = new Closing(context, grid);
  const call = context.open(CALL);
  const values = context.open(VALUES);
  const origin = DERIVED + id;
  let results: Iterator<unknown> | undefined;

  const takeGroup = (first: Row): Call => {
    for (let row = queue.peek(); row && compareGroups(row, first) === 0; row = queue.peek()) {
      values.push([row.value]);
      queue.shift();
    }
    return { key: first.key, window: spanOf(first), emitted: 0 };
  };

  const start = ({ key, window, emitted }: Call): Iterator<unknown> => {
    const seen = contextOf({ key, window, time: window.end - 1, headers: undefined });
    names.forEach((name, index) => {
      const rows = sides[index].rowsOf(window).filter((row) => spanOf(row).start === window.start);
      Object.assign(seen, { [name]: rows.map((row) => clone(row.value)) });
    });
    const copies = Array.from(values.scan(), ([value]) => clone(value));
    const iterator = iterable(fn(copies, seen))[Symbol.iterator]();
    for (let skipped = 0; skipped < emitted; skipped++) iterator.next();
    return iterator;
  };

  const finish = (): undefined => {
    results = undefined;
    while (values.shift());
  };

  /** Emits results of the call until it is done or the batch is full. */
  const drain = (current: Call, out: Row[]): Call | undefined => {
    const { key, window } = current;
    const slot = slotOf(key, window);
    results ??= start(current);
    let { emitted } = current;
    while (out.length < ROW_BUDGET) {
      const next = results.next();
      if (next.done) return finish();
      out.push(windowResult(origin, clone(next.value), key, window, slot + placeOf(emitted++)));
    }
    return { key, window, emitted };
  };

  return map((ports) => {
    ports.forEach(({ rows }, port) => void admitRows(context, closing, rows, port ? sides[port - 1].queue : queue));
    closing.advance(
      acrossPorts(
        ports.map(({ progress }) => progress),
        context.groups,
      ),
    );

    const out: Row[] = [];
    for (let calls = 0; calls < ROW_BUDGET && out.length < ROW_BUDGET; calls++) {
      const first = queue.peek();
      const current = call.value ?? (first && spanOf(first).end <= closing.closed ? takeGroup(first) : undefined);
      if (!current) break;
      try {
        call.value = drain(current, out);
      } catch (error) {
        const { key, window } = current;
        const whole = windowResult(
          origin,
          Array.from(values.scan(), ([value]) => value),
          key,
          window,
          slotOf(key, window),
        );
        context.failed(error, whole, describeGroup(key, window));
        call.value = finish();
      }
    }

    const pending = call.value?.window.end ?? queue.peek()?.window?.end;
    for (const side of sides) side.dropBefore(Math.min(pending ?? Infinity, closing.closed + 1));
    return closing.emit(out, pending);
  });
}

export const processStep: StepDefinition<'process'> = {
  accumulates: true,
  closesWindows: () => true,
  plan(step, planner) {
    const ports = step.inputs.map((each, port) => windowsOnly((port === 0 ? byKey : broadcast)(planner.flowOf(each))));
    return planner.stage(step, ports, {
      stores: [GROUPED_ROWS, ...step.sides.map(sideRows), CLOSED, CALL, VALUES],
      lineage: rowsOfWindow,
      meaning: ` over ${describeWindows(windowsOf(step))}${step.sides.map((side) => ` with ${side}`).join('')}`,
      create: (context) => process(context, step, gridOf(windowsOf(step))),
    });
  },
};
