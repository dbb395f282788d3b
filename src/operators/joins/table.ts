// A table travels as its changes: rows whose value is the key's new row, or null where it was deleted.

import { clone } from '../../base/clone.ts';
import { keyText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { NEVER_LATE, type Row } from '../runtime/row.ts';
import { tap } from '../runtime/rx.ts';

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
export function applyChange(rows: Keyspace<unknown>, { key, value }: Row): unknown {
  const name = keyText(key);
  const before = rows.get(name) ?? null;
  if (value !== null) rows.set(name, value);
  else if (before !== null) rows.delete(name);
  return before;
}

/** Keeps the latest row of each key, and emits each change with the row that it replaced. */
export function table(context: StepContext): Head {
  const rows = context.store.keyspace<unknown>(context.id, 'state');
  return ordered(context, {
    onRow(row, out) {
      const before = applyChange(rows, row);
      if (before === null && row.value === null) return;
      row.value = { before: clone(before), after: clone(row.value) } satisfies Change;
      out.push(row);
    },
  });
}
