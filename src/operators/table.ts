// A table travels as its changes: rows whose value is the key's new row, or null where it was deleted.

import { clone } from '../dsl/clone.ts';
import { keyText } from '../state/keys.ts';
import type { Space } from '../state/space.ts';
import type { Head, Pipe, StepContext } from './operator.ts';
import { ordered } from './ordered.ts';
import { NEVER_LATE, type Row } from './row.ts';
import { tap } from './rx.ts';

export interface Change {
  before: unknown;
  after: unknown;
}

/** No change is late: one that is behind its partition's watermark takes effect at that watermark. */
export function toTable(): Pipe {
  return tap(({ rows }) => {
    for (const row of rows) {
      row.time = Math.max(row.time, row.watermark);
      row.watermark = NEVER_LATE;
      row.window = undefined;
      row.value ??= null;
    }
  });
}

/** Applies a change to a copy of a table. Returns the row that it replaced, or null. */
export function applyChange(rows: Space<unknown>, { key, value }: Row): unknown {
  const name = keyText(key);
  const before = rows.get(name) ?? null;
  if (value !== null) rows.set(name, value);
  else if (before !== null) rows.delete(name);
  return before;
}

/** Keeps the latest row of each key, and emits each change with the row that it replaced. */
export function table(context: StepContext): Head {
  const rows = context.store.space<unknown>(context.id, 'state');
  return ordered(context, {
    onRow(row, out) {
      const before = applyChange(rows, row);
      if (before === null && row.value === null) return;
      row.value = { before: clone(before), after: clone(row.value) } satisfies Change;
      out.push(row);
    },
  });
}
