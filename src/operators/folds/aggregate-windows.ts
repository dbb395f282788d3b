import { map } from 'rxjs';
import { Deque } from '../../base/deque.ts';
import { preview } from '../../base/errors.ts';
import type { Key, Span } from '../../base/values.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { compareKeys } from '../../state/keys.ts';
import { type Head, ROW_BUDGET, type StepContext } from '../runtime/operator.ts';
import { DERIVED, type Row, slotOf, windowResult } from '../runtime/row.ts';
import { Closing } from '../windows/closing.ts';
import type { Grid } from '../windows/grid.ts';
import { compareGroups, spanOf } from '../windows/window-rows.ts';
import { absorb, ENDS, FOLDED, type Fold, type Folded, foldingInto } from './fold.ts';

const MOST_HELD = 16_384;
/** The first rows go straight to the store, so that a state which it can't hold fails in a short run too. */
const FIRST_STORED = 8;

/** A row against a key and window, in the order of results. */
const compareTo = (row: Row, key: Key | undefined, start: number, end: number): number =>
  spanOf(row).end - end || compareKeys(row.key, key) || spanOf(row).start - start;

/**
 * Folds each key's records in each window, and emits the result when the window closes, at the time `end - 1`.
 * Results come by window end, then by key. Rows are held in memory until the commit, so a window that closes before
 * that never reaches the store.
 */
export function aggregateWindows(context: StepContext, fold: Fold, grid: Grid): Head {
  const [states, ends] = [context.open(FOLDED), context.open(ENDS)];
  const closing = new Closing(context, grid);
  const origin = DERIVED + context.id;
  /** The held rows of open windows as they came, and those of closed ones in the order of their results. */
  let open: Row[] = [];
  const closed = new Deque<Row>();
  let firstOpenEnd = Infinity;
  // Under `--on-error reject` only the store can take back a row that the fold throws on.
  let toStore = context.rejects ? Infinity : FIRST_STORED;

  const foldIn = foldingInto(context, states, fold);
  const store = (row: Row) => {
    const window = spanOf(row);
    try {
      if (foldIn(row, slotOf(row.key, window))) ends.push({ time: window.end, key: row.key, rank: window.start });
    } catch (error) {
      context.failed(error, row);
    }
  };

  const hold = (row: Row) => {
    open.push(row);
    firstOpenEnd = Math.min(firstOpenEnd, spanOf(row).end);
  };

  const takeOpen = (): Row[] => {
    const rows = open;
    [open, firstOpenEnd] = [[], Infinity];
    return rows;
  };

  const close = () => {
    const due: Row[] = [];
    for (const row of takeOpen()) {
      if (spanOf(row).end <= closing.closed) due.push(row);
      else hold(row);
    }
    for (const row of due.sort(compareGroups)) closed.push(row);
  };

  /** Emits the result of a key and window, from its stored state if it has one, and its held rows. */
  const finish = (key: Key | undefined, window: Span, isStored: boolean, out: Row[]) => {
    const slot = slotOf(key, window);
    let folded = isStored ? states.read(slot) : undefined;
    if (isStored) states.delete(slot);
    for (let row = closed.peek(); row && compareTo(row, key, window.start, window.end) === 0; row = closed.peek()) {
      closed.shift();
      try {
        folded = absorb(fold, folded, row);
      } catch (error) {
        context.failed(error, row);
      }
    }
    const result = windowResult(origin, (folded as Folded)[0], key, window, slot);
    try {
      result.value = fold.result(result.value);
      out.push(result);
    } catch (error) {
      context.failed(error, result, `on the result of the key ${preview(key)}`);
    }
  };

  const isNext = ({ time, key, rank }: Timer, row: Row | undefined): boolean =>
    row ? compareTo(row, key, rank, time) >= 0 : time <= closing.closed;

  return map(([{ rows, progress }]) => {
    for (const row of rows) if (closing.admits(row)) (toStore-- > 0 ? store : hold)(row);
    closing.advance(progress);
    if (firstOpenEnd <= closing.closed) close();

    const out: Row[] = [];
    while (out.length < ROW_BUDGET) {
      const timer = ends.peek();
      const row = closed.peek();
      if (timer && isNext(timer, row)) {
        ends.shift();
        finish(timer.key, { start: timer.rank, end: timer.time }, true, out);
      } else if (row) finish(row.key, spanOf(row), false, out);
      else break;
    }

    if (context.flushing()) closed.takeAll().forEach(store);
    if (context.flushing() || open.length > MOST_HELD) takeOpen().forEach(store);
    const held = closed.peek();
    return closing.emit(out, held ? Math.min(spanOf(held).end, ends.peek()?.time ?? Infinity) : ends.peek()?.time);
  });
}
