import { clone } from '../../base/clone.ts';
import { preview } from '../../base/errors.ts';
import type { Span } from '../../base/values.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { DERIVED, slotOf, windowResult } from '../runtime/row.ts';
import { type Holding, holding, type Owner } from '../runtime/versioned.ts';
import type { Fold } from './fold.ts';

/** The start of the last window that holds a pane, and a fold's state. */
type Pane = [lastStart: number, state: unknown];

/**
 * A key's panes as a queue of two stacks. `newer` holds single panes, oldest first, and `total` is their merge. In
 * `older` the oldest is last, and each state is the merge of its pane and all before it in the array.
 */
interface Panes {
  older: Pane[];
  newer: Pane[];
  total: unknown;
}

const PANES = valuesStore<Panes>('panes');
const TIMERS = timerStore();
export const SLIDE_STORES = [PANES, TIMERS];

export const slideHoldings = (owner: Owner): Holding[] =>
  holding(owner, PANES, ({ older, newer, total }, migrate) => {
    const each = ([start, state]: Pane): Pane => [start, migrate(state)];
    return { older: older.map(each), newer: newer.map(each), total: newer.length > 0 ? migrate(total) : total };
  });

/**
 * Makes hopping windows of the folded panes that the step before it emits. A window costs about three merges, however
 * many panes it spans.
 */
export function slide(context: StepContext, fold: Fold, size: number, advance: number): Head {
  const [keys, timers] = [context.open(PANES), context.open(TIMERS)];
  const origin = DERIVED + context.id;
  const merged = (a: unknown, b: unknown) => fold.merge(clone(a), clone(b));

  /** Lets go of the panes that no window from `start` on holds. Returns whether any is left. */
  const dropBefore = (panes: Panes, start: number): boolean => {
    for (;;) {
      while (panes.older.length > 0 && panes.older[panes.older.length - 1][0] < start) panes.older.pop();
      if (panes.older.length > 0) return true;
      if (panes.newer.length === 0) return false;
      if (panes.newer[0][0] >= start) return true;
      const older = panes.newer.reverse();
      for (let i = 1; i < older.length; i++) older[i][1] = fold.merge(older[i][1], clone(older[i - 1][1]));
      Object.assign(panes, { older, newer: [], total: null });
    }
  };

  const stateOf = ({ older, newer, total }: Panes): unknown => {
    if (older.length === 0) return clone(total);
    const [, oldest] = older[older.length - 1];
    return newer.length === 0 ? clone(oldest) : merged(oldest, total);
  };

  return ordered(context, {
    onRow({ key, value, window, time }) {
      const name = keyText(key);
      const known = keys.get(name);
      const panes = known ?? { older: [], newer: [], total: null };
      const total = context.rejects ? clone(panes.total) : panes.total;
      panes.total = panes.newer.length === 0 ? clone(value) : fold.merge(total, clone(value));
      panes.newer.push([(window as Span).start, value]);
      keys.set(name, panes);
      if (!known) timers.push({ time, key, rank: 0 });
    },
    nextTimer: () => timers.peek()?.time,
    onTimer(out) {
      const { time, key } = timers.shift() as Timer;
      const window = { start: time + 1 - size, end: time + 1 };
      const name = keyText(key);
      const panes = keys.get(name) as Panes;
      const result = windowResult(origin, null, key, window, slotOf(key, window));
      const during = () => `on the result of the key ${preview(key)}`;
      try {
        result.value = stateOf(panes);
        result.value = fold.result(result.value);
        out.push(result);
      } catch (error) {
        context.failed(error, result, during());
      }
      try {
        if (!dropBefore(panes, window.start + advance)) return keys.delete(name);
      } catch (error) {
        throw context.stopped(error, during());
      }
      keys.set(name, panes);
      timers.push({ time: time + advance, key, rank: 0 });
    },
  });
}
