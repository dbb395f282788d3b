import { clone } from '../../base/clone.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Headers, Key } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import type { Step } from '../../dsl/stream.ts';
import { keyText } from '../../state/keys.ts';
import type { Timer } from '../../state/timers.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates, USER_TIMER } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { iterable } from '../runtime/results.ts';
import { childRow, contextOf, DERIVED, derivedRow, placeOf, type Row } from '../runtime/row.ts';

/** What is stored for a key. `value` is absent until the logic looks at its state, and again after `clear`. */
interface Held {
  value?: unknown;
  timers: number[];
}

/** A timer that fires this often for one key, with no record left to come or with time standing still, never ends. */
const MOST_FIRINGS = 10_000;

/** The `step` that the logic is handed. Its functions are bound, so that it can be taken apart. */
class Handle implements Step<unknown, Key | undefined> {
  readonly key: Key | undefined;
  readonly time: number;
  readonly window = undefined;
  readonly headers: Headers;
  readonly setTimer: (time: number) => void;
  readonly clear: () => void;
  readonly #held: Held;
  readonly #initial: () => unknown;

  constructor(
    row: Pick<Row, 'key' | 'time' | 'headers'>,
    held: Held,
    initial: () => unknown,
    arm: (at: number) => void,
  ) {
    const seen = contextOf({ key: row.key, time: row.time, headers: row.headers, window: undefined });
    this.key = seen.key;
    this.time = seen.time;
    this.headers = seen.headers;
    this.#held = held;
    this.#initial = initial;
    // V8 makes a function that is assigned straight to a field in its old generation, which is slow to free.
    const setTimer = (time: number) => {
      const at = Math.max(validTime(time), seen.time);
      if (held.timers.includes(at)) return;
      held.timers.push(at);
      arm(at);
    };
    const clear = () => {
      delete held.value;
      held.timers = [];
    };
    this.setTimer = setTimer;
    this.clear = clear;
  }

  get state(): unknown {
    if (!('value' in this.#held)) this.state = clone(this.#initial());
    return this.#held.value;
  }

  set state(value: unknown) {
    this.#held.value = value;
  }
}

/** It may be past the end of time, since the results of `all()` stand right before that. */
function validTime(time: unknown): number {
  if (typeof time === 'number' && time < Number.MAX_SAFE_INTEGER) return Math.floor(time);
  const remedy = 'Give epoch milliseconds, as in step.setTimer(step.time + 60_000).';
  throw new ThalwegError('user-function', `setTimer() got ${preview(time)}.`, remedy);
}

const endless = (): ThalwegError =>
  new ThalwegError(
    'user-function',
    `its timer has set itself again ${MOST_FIRINGS} times, and no record can come to stop it.`,
    'Let the chain end: set the next timer later than step.time, and only up to a limit that you keep in step.state.',
  );

/** One state for each key, changed by its records in order and by its timers. It emits copies of what they return. */
function stateful(context: StepContext, { logic, ttl }: StepOf<'stateful'>): Head {
  const states = new KeyStates<Held>(context, ttl);
  const origin = DERIVED + context.id;
  const firingsSinceEnd = new Map<string, number>();
  const initial = () => logic.initial();
  const create = (): Held => ({ timers: [] });

  const handleOf = (row: Pick<Row, 'key' | 'time' | 'headers'>, held: Held) =>
    new Handle(row, held, initial, (time) => states.timers.push({ time, key: row.key, rank: USER_TIMER }));

  const forgetIfEmpty = (key: Key | undefined, held: Held) => {
    if (!('value' in held) && held.timers.length === 0) states.space.delete(keyText(key));
  };

  const fire = ({ time, key }: Timer, out: Row[], drained: boolean) => {
    const name = keyText(key);
    const entry = states.space.get(name);
    if (!entry?.state.timers.includes(time)) return;
    const held = entry.state;
    states.space.set(name, entry);
    let firings = firingsSinceEnd.get(name) ?? 0;
    const [first, pending] = [out.length, held.timers.length];
    for (let again = 0; held.timers.includes(time); again++) {
      if (again + firings > MOST_FIRINGS) throw endless();
      held.timers.splice(held.timers.indexOf(time), 1);
      const results = logic.onTimer?.(handleOf({ key, time, headers: undefined }, held));
      for (const value of iterable(results ?? [])) {
        out.push(derivedRow(origin, clone(value), key, time, name + placeOf(out.length - first)));
      }
    }
    if (drained && held.timers.length >= pending) firingsSinceEnd.set(name, ++firings);
    forgetIfEmpty(key, held);
  };

  return ordered(context, {
    onRow(row, out) {
      const held = states.touch(row.key, row.time, create).state;
      const first = out.length;
      for (const value of iterable(logic.onRecord(row.value, handleOf(row, held)) ?? [])) {
        const result = childRow(row, clone(value), placeOf(out.length - first));
        result.window = undefined;
        out.push(result);
      }
      forgetIfEmpty(row.key, held);
    },
    nextTimer: states.nextTimer,
    onTimer(out, drained) {
      const timer = states.onTimer();
      try {
        if (timer) fire(timer, out, drained);
      } catch (error) {
        throw context.stopped(error, `in the timer of the key ${preview(timer?.key)} at ${timer?.time}`);
      }
    },
  });
}

export const statefulStep: StepDefinition<'stateful'> = {
  plan: inOrderByKey(stateful, { stores: KEY_STATE_STORES, view: (stored) => (stored as KeyState<Held>).state.value }),
  places: () => 1,
  reach: () => ({ unbounded: true }),
};
