import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { keyText } from '../../state/keys.ts';
import { rowsOfKey } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates } from '../runtime/key-states.ts';
import { type Head, ROW_BUDGET, type StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';

/** Emits a key's last `length` values, oldest first, at each record from the `length`th on. */
function lastN(context: StepContext, { length, ttl }: StepOf<'lastN'>): Head {
  const states = new KeyStates<unknown[]>(context, ttl);
  return ordered(context, {
    budget: Math.min(ROW_BUDGET, Math.ceil((4 * ROW_BUDGET) / length)),
    onRow(row, out) {
      const name = keyText(row.key);
      const entry = states.find(name, () => []);
      states.touch(row, name, entry);
      const values = entry.state;
      values.push(row.value);
      while (values.length > length) values.shift();
      if (values.length < length) return;
      row.value = clone(values);
      out.push(row);
    },
    nextTimer: states.nextTimer,
    onTimer: states.onTimer,
  });
}

export const lastNStep: StepDefinition<'lastN'> = {
  plan: inOrderByKey(lastN, {
    stores: KEY_STATE_STORES,
    lineage: ({ length }) => rowsOfKey((rows) => rows.slice(rows.length - length)),
    view: (stored) => (stored as KeyState<unknown>).state,
  }),
  reach: () => ({ unbounded: true }),
};
