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
  readonly window: Span | undefined;
  readonly scalars: Map<unknown, Row>;
  readonly arrays: Map<unknown, Row>;
}

/**
 * Folds records before the shuffle, so that one partial row for each key and window crosses it. It holds them, and
 * the progress behind them, until the commit or until they are many.
 */
export function combine(context: StepContext, fold: Fold): Pipe {
  const groups = new Map<string, Group>();
  let group: Group | undefined;
  let partials: Row[] = [];
  let passed = UNSTARTED;

  const groupOf = (window: Span | undefined): Group => {
    if (group && group.window === window) return group;
    const name = window ? `${window.start} ${window.end}` : '';
    group = { scalars: new Map(), arrays: new Map(), ...groups.get(name), window };
    groups.set(name, group);
    return group;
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
    partials.push(first);
  };

  return map(({ rows, progress }) => {
    // A record of a window that has closed goes on as it is, so that `late` can show it.
    const behind: Row[] = [];
    for (const row of rows) {
      try {
        if (row.window && row.window.end <= passed.closed) behind.push(row);
        else add(row);
      } catch (error) {
        context.failed(error, row);
      }
    }
    if (!context.flushing() && partials.length < MOST_PARTIALS) return { rows: behind, progress: passed };
    const out = behind.concat(partials);
    [partials, group, passed] = [[], undefined, progress];
    groups.clear();
    return { rows: out, progress };
  });
}
