import type { Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { describeWindows, type WindowSpec } from '../../dsl/windows.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { fifoStore, listsStore, timerStore, valuesStore } from '../../state/declared.ts';
import { keyAt, keyText } from '../../state/keys.ts';
import { type Folded, type FoldStep, foldingInto, foldOf, rewriteFolded } from '../folds/fold.ts';
import { rowsOfSession } from '../lineage/streams.ts';
import { type Flow, inOrderByKey, type Planner } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { createRow, NEVER_LATE, PARTIAL, ROW, type Row } from '../runtime/row.ts';
import { holding } from '../runtime/versioned.ts';

type Sessions = Extract<WindowSpec, { kind: 'session' }>;

const OPEN = valuesStore<Span>('state');
const MEMBERS = listsStore('members', { codec: ROW });
/** The sessions by their start. One that has ended is dropped when it gets to the front. */
const STARTS = fifoStore<[start: number, key: string]>('starts', (a, b) => a[0] - b[0], {
  keyOf: ([, name]) => keyAt(name).key,
});
const TIMERS = timerStore();
const FOLDED = valuesStore<Folded>('folded');

/** A long session's members come out in turns of this many, with room for commits in between. */
const MEMBERS_AT_ONCE = 256;

/**
 * Holds each key's records until its session ends, `gap` after the last or `max` after the first, and then emits them
 * with the session as their window. A record at the end starts a new one. For a `fold` it holds no records, but
 * folds them as they come and emits one partial result.
 */
function session(context: StepContext, { gap, max }: Sessions, fold: FoldStep | undefined): Head {
  const [open, members] = [context.open(OPEN), context.open(MEMBERS)];
  const [starts, timers] = [context.open(STARTS), context.open(TIMERS)];
  const folded = context.open(FOLDED);
  const add = fold && foldingInto(context, folded, foldOf(fold));
  const folding = fold && context.onBehalfOf(fold);

  /** Returns whether all is out. */
  const emit = (key: Row['key'], name: string, window: Span, out: Row[]): boolean => {
    for (let count = 0; count < MEMBERS_AT_ONCE; count++) {
      const row = members.shift(name) ?? takePartial(key, name);
      if (!row) return true;
      row.window = window;
      out.push(row);
    }
    return false;
  };

  const takePartial = (key: Row['key'], name: string): Row | undefined => {
    const partial = fold && folded.get(name);
    if (partial) folded.delete(name);
    return partial && createRow(partial[0], key, partial[1], NEVER_LATE, PARTIAL, 0, partial[2], undefined);
  };

  return ordered(context, {
    closesWindows: true,
    onRow(row) {
      const name = keyText(row.key);
      const known = open.get(name);
      const start = known?.start ?? row.time;
      const end = Math.max(known?.end ?? start, Math.min(row.time + gap, start + max));
      open.set(name, { start, end });
      try {
        if (add) add(row, name);
        else members.push(name, row);
      } catch (error) {
        (folding ?? context).failed(error, row);
      }
      if (known) return;
      starts.push([start, name]);
      timers.push({ time: end - 1, key: row.key, rank: 0 });
    },
    nextTimer: () => timers.peek()?.time,
    onTimer(out) {
      const { time, key } = timers.shift() as Timer;
      const name = keyText(key);
      const window = open.get(name) as Span;
      if (window.end - 1 <= time && emit(key, name, window, out)) open.delete(name);
      else timers.push({ time: window.end - 1, key, rank: 0 });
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

export const foldedLayout = (fold: string): string => `the partial results of ${fold}, which stands right behind it`;

export function planSessions(step: PlanStep, planner: Planner, windows: Sessions, fold?: FoldStep): Flow {
  return inOrderByKey((context) => session(context, windows, fold), {
    stores: [OPEN, MEMBERS, STARTS, TIMERS, FOLDED],
    meaning: ` ${describeWindows(windows)}`,
    holdsPartials: fold !== undefined,
    // Stored members can still be folded, so an edit may put the fold right behind the window, but not take it away.
    layout: () => (fold ? foldedLayout(planner.idOf(fold)) : null),
    holdings: () => holding(fold && { step: fold }, FOLDED, rewriteFolded),
    view: (span) => span,
    lineage: () => rowsOfSession(fold !== undefined),
  })(step, planner);
}
