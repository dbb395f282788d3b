import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { keyText } from '../../state/keys.ts';
import type { Arrivals } from '../runtime/arrivals.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled, validKey } from '../runtime/results.ts';
import { applyChange } from './table.ts';

/**
 * Joins each record of port 0 with the row that the table on port 1 has at the record's time: the row of its own key,
 * or, in a lookup, of the key that `key` gives.
 */
export function joinTable(context: StepContext, step: StepOf<'joinTable' | 'lookup'>, arrivals: Arrivals): Head {
  const rows = context.store.keyspace<unknown>(context.id, 'table');
  const keepLeft = step.kind === 'lookup' || step.keepLeft;
  return ordered(
    context,
    {
      onRow(row, out, port) {
        if (port === 1) return void applyChange(rows, row);
        const right = rows.get(keyText(step.kind === 'lookup' ? validKey(step.key(row.value)) : row.key));
        if (right === undefined && !keepLeft) return;
        row.value = settled(step.fn(row.value, clone(right)));
        out.push(row);
      },
    },
    arrivals,
  );
}
