import { clone } from '../../base/clone.ts';
import type { Span } from '../../base/values.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { childRow, placeOf } from '../runtime/row.ts';
import { FOLDED, type Fold, foldingInto } from './fold.ts';

const OPEN = valuesStore<Span>('open');
const TIMERS = timerStore();
export const SESSION_UPDATE_STORES = [FOLDED, OPEN, TIMERS];

/** Emits a session's result at each record. A record that extends it first withdraws the shorter session, with null. */
export function sessionUpdates(context: StepContext, fold: Fold, { gap, max }: { gap: number; max: number }): Head {
  const [states, open, timers] = [context.open(FOLDED), context.open(OPEN), context.open(TIMERS)];
  let latest: unknown;
  const add = foldingInto(context, states, fold, ([state]) => {
    latest = fold.result(clone(state));
  });

  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      add(row, name);
      const known = open.get(name);
      const start = known?.start ?? row.time;
      const window = { start, end: Math.max(known?.end ?? start, Math.min(row.time + gap, start + max)) };
      const emit = (value: unknown, span: Span, index: number) =>
        out.push(Object.assign(childRow(row, value, placeOf(index)), { window: span, headers: undefined }));
      if (!known) timers.push({ time: window.end - 1, key: row.key, rank: 0 });
      else if (known.end < window.end) emit(null, known, 0);
      open.set(name, window);
      emit(latest, window, 1);
    },
    nextTimer: () => timers.peek()?.time,
    onTimer() {
      const { time, key } = timers.shift() as Timer;
      const name = keyText(key);
      const { end } = open.get(name) as Span;
      if (end - 1 > time) return timers.push({ time: end - 1, key, rank: 0 });
      open.delete(name);
      states.delete(name);
    },
  });
}
