import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import { recordAndRow } from '../lineage/tables.ts';
import { type Arrivals, AS_OF, wholeFirst } from '../runtime/arrivals.ts';
import { broadcast, byKey, forward, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled, validKey } from '../runtime/results.ts';
import { holding, ownerOfRows } from '../runtime/versioned.ts';
import { cancelExpiries, Expiries, expiryStores } from '../tables/expiry.ts';
import { applyChange, rowsOf, writtenRows } from '../tables/table.ts';

const tableOf = ({ kind }: StepOf<'joinTable' | 'lookup'>) =>
  valuesStore<unknown>('table', { scope: kind === 'lookup' ? 'replicated' : 'key' });

/**
 * Joins each record of port 0 with the row that the table on port 1 has at the record's time: the row of its own key,
 * or, in a lookup, of the key that `key` gives.
 */
function joinTable(context: StepContext, step: StepOf<'joinTable' | 'lookup'>, arrivals: Arrivals, ttl: number): Head {
  const rows = context.open(tableOf(step));
  const expiries = ttl < Infinity ? new Expiries(context, ttl) : undefined;
  const changes = expiries ?? cancelExpiries(context);
  const keepLeft = step.kind === 'lookup' || step.keepLeft;
  return ordered(
    context,
    {
      onRow(row, out, port) {
        if (port === 1) {
          changes?.note(row);
          return void applyChange(rows, row);
        }
        const right = rows.get(keyText(step.kind === 'lookup' ? validKey(step.key(row.value)) : row.key));
        context.tally(right === undefined ? 'unmatched' : 'matched', 1);
        if (right === undefined && !keepLeft) return;
        row.value = settled(step.fn(row.value, clone(right)));
        out.push(row);
      },
      nextTimer: expiries?.nextTimer,
      onTimer() {
        const expired = expiries?.fire();
        if (expired) rows.delete(keyText(expired.key));
      },
    },
    arrivals,
  );
}

export const joinTableStep: StepDefinition<'joinTable' | 'lookup'> = {
  passesUpdates: true,
  warning(tally) {
    if (tally('matched') > 0 || tally('unmatched') === 0) return undefined;
    const found = `found no row of its table for any of ${tally('unmatched').toLocaleString('en')} records.`;
    return `${found} A row is joined only from its own time on, so a table that is newer than the records matches none: for such reference data, write toTable({ asOf: 'always' }). Also check that both sides' keys have the same type.`;
  },
  references: ({ inputs }) => [inputs[1]],
  plan(step, planner) {
    const [toStream, toRows] = step.kind === 'lookup' ? [forward, broadcast] : [byKey, byKey];
    const [table, whole] = [step.inputs[1], planner.traits.takesSideFirst(step)];
    // The join lets rows expire by itself, since the table's own clock stands still while its input is silent.
    const ttl = table.kind === 'toTable' && !whole ? table.ttl : Infinity;
    const stream = planner.inTime(step);
    if (table.name) planner.flowOf(table);
    const rows = ttl < Infinity ? writtenRows(table, planner) : planner.flowOf(table);
    const ports = [toStream(stream), rowsOf(table, toRows(rows))];
    const create = (context: StepContext) => joinTable(context, step, whole ? wholeFirst(1) : AS_OF, ttl);
    const stores = [tableOf(step), ...expiryStores(tableOf(step).scope)];
    return planner.stage(step, ports, {
      ordered: true,
      stores,
      holdings: holding(ownerOfRows(table), tableOf(step)),
      lineage(context) {
        const table = context.open(tableOf(step));
        return recordAndRow(
          ({ key, value }) => (step.kind === 'lookup' ? step.key(clone(value)) : key),
          (name) => table.read(name) !== undefined,
        );
      },
      create,
    });
  },
};
