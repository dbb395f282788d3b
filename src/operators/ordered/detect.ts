import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';

/** Has each key's detector score and learn its records, in order. */
function detect(context: StepContext, { detector }: StepOf<'detect'>): Head {
  const states = new KeyStates<unknown>(context, Infinity);
  const create = () => detector.create();
  return ordered(context, {
    onRow(row, out) {
      // The detector may keep the value, and its result may share parts with its state.
      const result = detector.next(states.touch(row.key, row.time, create).state, clone(row.value));
      row.value = { value: row.value, ...clone(settled(result)) };
      out.push(row);
    },
  });
}

export const detectStep: StepDefinition<'detect'> = {
  plan: inOrderByKey(detect, { stores: KEY_STATE_STORES, view: (stored) => (stored as KeyState<unknown>).state }),
  reach: () => ({ unbounded: true }),
};
