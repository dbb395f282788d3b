// The changes that a stage emits for a table must stand in the order in which it made them, since the next stage sorts
// its rows again and the last one wins. They do, unless a partition that was idle wakes up behind the stage: its change
// is applied after later ones. Such a change is therefore given a new position, right behind the last one taken.
import { pipe, tap } from 'rxjs';
import { START_OF_TIME } from '../../base/values.ts';
import { cellStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { compareRows, createRow, DERIVED, NEVER_LATE, type Point, placeOf, type Row } from '../runtime/row.ts';

/** The last position, how many rows have been moved behind it, and the number of lanes for which that holds. */
type Last = readonly [
  time: number,
  input: string,
  partition: number,
  offset: number,
  place: string,
  moved: number,
  lanes: number,
];

export const LAST_CHANGE = cellStore<Last | undefined>('last-change', undefined);

/** Sorts after every other part of a place. */
const BEHIND = '\x7f';

function moveTo(row: Row, { time, input, partition, offset }: Point, place: string): void {
  row.time = time;
  row.input = input;
  row.partition = partition;
  row.offset = offset;
  row.place = place;
}

/** `build` makes a head that shows `next` each row that it takes. A timer's row is `fixed`: it is noted, but never moved. */
export function inSequence(context: StepContext, build: (next: (row: Row, fixed?: boolean) => void) => Head): Head {
  const cell = context.open(LAST_CHANGE);
  const last = createRow(null, undefined, -Infinity, NEVER_LATE, '', 0, 0, undefined);
  let [moved, changed] = [0, false];
  // After a change of lanes it is the position of one former lane, which others may not have reached.
  if (cell.value?.[6] === context.lanes) {
    const [time, input, partition, offset, place, count] = cell.value;
    moveTo(last, { time, input, partition, offset }, place);
    moved = count;
  }

  const next = (row: Row, fixed = false) => {
    changed = true;
    const order = compareRows(row, last);
    if (fixed && order <= 0) return;
    if (order < 0 || (order === 0 && moved > 0)) return moveTo(row, last, last.place + BEHIND + placeOf(moved++));
    moveTo(last, row, row.place);
    moved = 0;
  };
  const save = () => {
    if (changed) cell.value = [last.time, last.input, last.partition, last.offset, last.place, moved, context.lanes];
    changed = false;
  };
  return pipe(build(next), tap(save));
}

/** Moves a change of a table that is valid at all times to the start of time, in the order that it had. */
export function moveToStart(row: Row, id: string): void {
  const place = keyText([row.time, row.input, row.partition, row.offset, row.place]);
  moveTo(row, { time: START_OF_TIME, input: DERIVED + id, partition: 0, offset: START_OF_TIME }, place);
}
