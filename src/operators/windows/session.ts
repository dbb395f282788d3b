import type { Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { describeWindows, type WindowSpec } from '../../dsl/windows.ts';
import { fifoStore, listsStore, timerStore, valuesStore } from '../../state/declared.ts';
import { keyAt, keyText } from '../../state/keys.ts';
import type { Timer } from '../../state/timers.ts';
import { type Flow, inOrderByKey, type Planner } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { ROW } from '../runtime/row.ts';

type Sessions = Extract<WindowSpec, { kind: 'session' }>;

const OPEN = valuesStore<Span>('state');
const MEMBERS = listsStore('members', { codec: ROW });
/** The sessions by their start. One that has ended is dropped when it gets to the front. */
const STARTS = fifoStore<[start: number, key: string]>('starts', (a, b) => a[0] - b[0], {
  keyOf: ([, name]) => keyAt(name).key,
});
const TIMERS = timerStore();

/**
 * Holds each key's records until its session ends, `gap` after the last or `max` after the first, and then emits them
 * with the session as their window. A record at the end starts a new one.
 */
function session(context: StepContext, { gap, max }: Sessions): Head {
  const [open, members] = [context.open(OPEN), context.open(MEMBERS)];
  const [starts, timers] = [context.open(STARTS), context.open(TIMERS)];

  return ordered(context, {
    closesWindows: true,
    onRow(row) {
      const name = keyText(row.key);
      const known = open.get(name);
      const start = known?.start ?? row.time;
      const end = Math.max(known?.end ?? start, Math.min(row.time + gap, start + max));
      open.set(name, { start, end });
      members.push(name, row);
      if (known) return;
      starts.push([start, name]);
      timers.push({ time: end - 1, key: row.key, rank: 0 });
    },
    nextTimer: () => timers.peek()?.time,
    onTimer(out) {
      const { time, key } = timers.shift() as Timer;
      const name = keyText(key);
      const window = open.get(name) as Span;
      if (window.end - 1 > time) return timers.push({ time: window.end - 1, key, rank: 0 });
      open.delete(name);
      for (let row = members.shift(name); row; row = members.shift(name)) {
        row.window = window;
        out.push(row);
      }
    },
    holds() {
      for (let first = starts.peek(); first; first = starts.peek()) {
        if (open.read(first[1])?.start === first[0]) return first[0];
        starts.shift();
      }
      return undefined;
    },
  });
}

export function planSessions(step: PlanStep, planner: Planner, windows: Sessions): Flow {
  const spec = {
    stores: [OPEN, MEMBERS, STARTS, TIMERS],
    meaning: ` ${describeWindows(windows)}`,
    view: (span: unknown) => span,
  };
  return inOrderByKey((context) => session(context, windows), spec)(step, planner);
}
