import type { Span } from '../../base/values.ts';
import { Fifo } from '../../state/fifo.ts';
import { KeyedLists } from '../../state/keyed-lists.ts';
import { keyText } from '../../state/keys.ts';
import { type Timer, timerQueue } from '../../state/timers.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { ROW } from '../runtime/row.ts';

/**
 * Holds each key's records until its session ends, `gap` after the last or `max` after the first, and then emits them
 * with the session as their window. A record at the end starts a new one.
 */
export function session(context: StepContext, gap: number, max: number): Head {
  const { id, store } = context;
  const open = store.keyspace<Span>(id, 'state');
  const members = new KeyedLists(store, id, 'members', ROW);
  /** The sessions by their start. One that has ended is dropped when it gets to the front. */
  const starts = new Fifo<[start: number, key: string]>(store, id, 'starts');
  const timers = timerQueue(store, id);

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
