import { map } from 'rxjs';
import type { Span } from '../../base/values.ts';
import { keyText } from '../../state/keys.ts';
import type { Pipe, StepContext } from '../runtime/operator.ts';
import { UNSTARTED } from '../runtime/progress.ts';
import { createRow, NEVER_LATE, PARTIAL, type Row } from '../runtime/row.ts';
import type { Fold } from './fold.ts';

const MOST_PARTIALS = 16_384;

/** The partial rows of one window. Arrays are found by their text, apart from the keys that are text themselves. */
interface Group {
  window: Span | undefined;
  readonly scalars: Map<unknown, Row>;
  readonly arrays: Map<unknown, Row>;
}

/**
 * Folds records before the shuffle, so that one partial row for each key and window crosses it. It holds them until
 * their window closes, until the commit, or until they are many. Of its progress only `closed` holds.
 */
export function combine(context: StepContext, fold: Fold): Pipe {
  /** By the end of their window. */
  const groups = new Map<number, Group[]>();
  let last: Group | undefined;
  let count = 0;
  let passed = UNSTARTED;

  const groupOf = (window: Span | undefined): Group => {
    if (last && last.window === window) return last;
    const end = window?.end ?? Infinity;
    const peers = groups.get(end) ?? [];
    last = peers.find((each) => each.window?.start === window?.start);
    if (!last) {
      last = { window, scalars: new Map(), arrays: new Map() };
      if (peers.push(last) === 1) groups.set(end, peers);
    }
    last.window = window;
    return last;
  };

  const release = (upTo: number, out: Row[]) => {
    const before = out.length;
    for (const [end, peers] of groups) {
      if (end > upTo) continue;
      for (const { scalars, arrays } of peers) {
        for (const partial of scalars.values()) out.push(partial);
        for (const partial of arrays.values()) out.push(partial);
      }
      groups.delete(end);
    }
    count -= out.length - before;
    last = undefined;
  };

  const add = (row: Row) => {
    const { key, window } = row;
    const byKey = typeof key === 'object' ? groupOf(window).arrays : groupOf(window).scalars;
    const name = typeof key === 'object' ? keyText(key) : key;
    const partial = byKey.get(name);
    if (partial) {
      partial.value = fold.add(partial.value, row.value);
      partial.offset++;
      if (row.time > partial.time) partial.time = row.time;
      return;
    }
    const first = createRow(fold.first(row.value), key, row.time, NEVER_LATE, PARTIAL, 0, 1, undefined);
    first.window = window;
    byKey.set(name, first);
    count++;
  };

  return map(({ rows, progress }) => {
    // A record of a window that has closed goes on as it is, so that `late` can show it.
    const out: Row[] = [];
    for (const row of rows) {
      try {
        if (row.window && row.window.end <= passed.closed) out.push(row);
        else add(row);
      } catch (error) {
        context.failed(error, row);
      }
    }
    if (context.flushing() || count >= MOST_PARTIALS) release(Infinity, out);
    // The next stage may go on without an idle sender, so only one that holds nothing says that it is idle.
    else if (progress.idle || progress.closed <= passed.closed) return { rows: out, progress: passed };
    else release(progress.closed, out);
    passed = progress;
    return { rows: out, progress };
  });
}
