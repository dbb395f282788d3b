import { clone } from '../../base/clone.ts';
import { layoutOf } from '../../base/layout.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { keyText } from '../../state/keys.ts';
import { rowsOfKey } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates, keyStatesOf } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { withRollback } from '../runtime/rollback.ts';
import type { Row } from '../runtime/row.ts';
import { LOG_STORE, RELOADS, Snapshots } from './snapshots.ts';

/** Has each key's detector score and learn its records, in order. */
function detect(context: StepContext, { detector }: StepOf<'detect'>): Head {
  const states = new KeyStates<unknown>(context, Infinity);
  const every = detector.snapshotEvery ?? 1;
  const snapshots = new Snapshots(context, states, context.durable ? every : 1, (state, value, time) => {
    detector.next(state, value, time);
  });
  const create = () => detector.create();
  // The detector may keep the value, and its result may share parts with its state.
  const score = ({ state }: KeyState<unknown>, { value, time }: Row) =>
    clone(settled(detector.next(state, clone(value), time)));
  // One that asks for snapshots throws before it changes its state, which spares a copy of that.
  const next = every > 1 ? score : withRollback(context, ['state'], score);
  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      const entry = states.find(name, create);
      snapshots.catchUp(row, name, entry);
      const result: { blind?: unknown } = next(entry, row);
      snapshots.keep(row, name, entry);
      if (typeof result?.blind === 'string') context.tally('blind', 1);
      row.value = { value: row.value, ...result };
      out.push(row);
    },
  });
}

/** Below this many, reloads are no sign of a cache that is too small. */
const MANY_RELOADS = 10_000;

function warning(tally: (name: string) => number): string | undefined {
  const [blind, reloads] = [tally('blind'), tally(RELOADS)];
  if (blind > 0) {
    return `was blind for ${blind} of its records: their scores mean little. The field "blind" says why, and what to do.`;
  }
  if (reloads < MANY_RELOADS) return undefined;
  return `had to load a key's state again ${reloads} times, which is slow. Raise --memory, so that all keys fit.`;
}

export const detectStep: StepDefinition<'detect'> = {
  plan: inOrderByKey(detect, {
    stores: [...KEY_STATE_STORES, LOG_STORE],
    layout: ({ detector }) => layoutOf(detector),
    holdings: (step) => keyStatesOf(step, (state, migrate) => migrate(state)),
    lineage: () => rowsOfKey(),
    view: (stored) => (stored as KeyState<unknown>).state,
  }),
  reach: () => ({ unbounded: true }),
  warning,
};
