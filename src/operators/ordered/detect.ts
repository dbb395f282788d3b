import { clone } from '../../base/clone.ts';
import { layoutOf } from '../../base/layout.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { keyText } from '../../state/keys.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { withRollback } from '../runtime/rollback.ts';
import type { Row } from '../runtime/row.ts';

/** Has each key's detector score and learn its records, in order. */
function detect(context: StepContext, { detector }: StepOf<'detect'>): Head {
  const states = new KeyStates<unknown>(context, Infinity);
  const create = () => detector.create();
  // The detector may keep the value, and its result may share parts with its state.
  const next = withRollback(context, ['state'], ({ state }: KeyState<unknown>, { value }: Row) =>
    clone(settled(detector.next(state, clone(value)))),
  );
  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      const entry = states.find(name, create);
      row.value = { value: row.value, ...next(entry, row) };
      states.touch(row, name, entry);
      out.push(row);
    },
  });
}

export const detectStep: StepDefinition<'detect'> = {
  plan: inOrderByKey(detect, {
    stores: KEY_STATE_STORES,
    layout: ({ detector }) => layoutOf(detector),
    view: (stored) => (stored as KeyState<unknown>).state,
  }),
  reach: () => ({ unbounded: true }),
};
