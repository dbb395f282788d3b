// The rows of open windows, for the steps that see a window whole.

import { preview } from '../../base/errors.ts';
import { END_OF_TIME, type Span } from '../../base/values.ts';
import type { SortedQueue } from '../../state/containers/sorted-queue.ts';
import { sortedStore } from '../../state/declared.ts';
import { checkStorable } from '../../state/encoding.ts';
import { compareKeys } from '../../state/keys.ts';
import type { StepContext } from '../runtime/operator.ts';
import { compareRows, ROWS, type Row } from '../runtime/row.ts';
import type { Closing } from './closing.ts';

export const spanOf = (row: Row): Span => row.window as Span;

/** By window end, then key, then window start: the order of results. It is 0 for rows of one key and window. */
export const compareGroups = (a: Row, b: Row): number =>
  spanOf(a).end - spanOf(b).end || compareKeys(a.key, b.key) || spanOf(a).start - spanOf(b).start;

const byGroup = (a: Row, b: Row): number => compareGroups(a, b) || compareRows(a, b);
const byEnd = (a: Row, b: Row): number => spanOf(a).end - spanOf(b).end || compareRows(a, b);

const OF_ROWS = { codec: ROWS, keyOf: ({ key }: Row) => key };

export const GROUPED_ROWS = sortedStore('rows', byGroup, OF_ROWS);

/** The rows of a `with` stream, which belong to every key. */
export const sideRows = (side: string) => sortedStore(`side-${side}`, byEnd, { ...OF_ROWS, scope: 'replicated' });

export function admitRows(context: StepContext, closing: Closing, rows: readonly Row[], queue: SortedQueue<Row>): void {
  if (rows.length > 0) checkStorable(rows[0].value, context.id);
  for (const row of rows) if (closing.admits(row)) queue.push(row);
}

/** For a message: `on the window of the key "a" that ends at 60000`. */
export function describeGroup(key: Row['key'], { end }: Span): string {
  const ofKey = key === undefined ? '' : ` of the key ${preview(key)}`;
  return end === END_OF_TIME ? `on the records${ofKey}` : `on the window${ofKey} that ends at ${end}`;
}
