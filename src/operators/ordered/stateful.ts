import { clone } from '../../base/clone.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Headers, Key } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import type { Step } from '../../dsl/stream.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { keyText } from '../../state/keys.ts';
import { rowsSinceEmpty } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import { KEY_STATE_STORES, type KeyState, KeyStates, keyStatesOf, STATES } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { iterable } from '../runtime/results.ts';
import { withRollback } from '../runtime/rollback.ts';
import { childRow, contextOf, DERIVED, derivedRow, placeOf, type Row } from '../runtime/row.ts';
import { KeyTimers, OVERFLOW, type TimerSet, timerCount } from './key-timers.ts';

/** What is stored for a key. `value` is absent until the logic looks at its state, and again after `clear`. */
interface Held extends TimerSet {
  value?: unknown;
}

/** What one call of the logic did. Its timers are set only once it has returned, so a throw sets none. */
interface Outcome {
  values: readonly unknown[];
  timers?: number[];
  cancelled?: number[];
  cleared: boolean;
}

const NONE: readonly unknown[] = [];

/** A timer that fires this often for one key, with no record left to come or with time standing still, never ends. */
const MOST_FIRINGS = 10_000;

/** The `step` that the logic is handed. Its functions are bound, so that it can be taken apart. */
class Handle implements Step<unknown, Key | undefined> {
  readonly key: Key | undefined;
  readonly time: number;
  readonly window = undefined;
  readonly headers: Headers;
  readonly setTimer: (time: number) => void;
  readonly cancelTimer: (time: number) => void;
  readonly clear: () => void;
  readonly #held: Held;
  readonly #initial: () => unknown;

  constructor(row: Row, held: Held, initial: () => unknown, outcome: Outcome) {
    const seen = contextOf({ key: row.key, time: row.time, headers: row.headers, window: undefined });
    this.key = seen.key;
    this.time = seen.time;
    this.headers = seen.headers;
    this.#held = held;
    this.#initial = initial;
    // V8 makes a function that is assigned straight to a field in its old generation, which is slow to free.
    const setTimer = (time: number) => {
      outcome.timers ??= [];
      outcome.timers.push(Math.max(validTime(time, 'setTimer'), seen.time));
    };
    const cancelTimer = (time: number) => {
      const at = validTime(time, 'cancelTimer');
      outcome.timers = outcome.timers?.filter((other) => other !== at);
      outcome.cancelled ??= [];
      outcome.cancelled.push(at);
    };
    const clear = () => {
      delete held.value;
      outcome.timers = undefined;
      outcome.cleared = true;
    };
    this.setTimer = setTimer;
    this.cancelTimer = cancelTimer;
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
function validTime(time: unknown, method: string): number {
  if (typeof time === 'number' && time < Number.MAX_SAFE_INTEGER) return Math.floor(time);
  const remedy = 'Give epoch milliseconds, as in step.setTimer(step.time + 60_000).';
  throw new ThalwegError('user-function', `${method}() got ${preview(time)}.`, remedy);
}

const generationOf = (row: Row) => () => `${row.input}/${row.partition}/${row.offset}/${row.place}`;

const endless = (): ThalwegError =>
  new ThalwegError(
    'user-function',
    `its timer has set itself again ${MOST_FIRINGS} times, and no record can come to stop it.`,
    'Let the chain end: set the next timer later than step.time, and only up to a limit that you keep in step.state.',
  );

/** One state for each key, changed by its records in order and by its timers. It emits copies of what they return. */
function stateful(context: StepContext, { logic, ttl }: StepOf<'stateful'>): Head {
  const states = new KeyStates<Held>(context, ttl);
  const timers = new KeyTimers(context, states.timers);
  const origin = DERIVED + context.id;
  const firingsSinceEnd = new Map<string, number>();
  const initial = () => logic.initial();
  const create = (): Held => ({});

  /** A timer comes as a row of this step's own origin. */
  const call = withRollback(context, ['value'], (held: Held, row: Row): Outcome => {
    const outcome: Outcome = { values: NONE, timers: undefined, cancelled: undefined, cleared: false };
    const step = new Handle(row, held, initial, outcome);
    const results = row.input === origin ? logic.onTimer?.(step) : logic.onRecord(row.value, step);
    // An array that grows by `push` starts with room for 17, which is much garbage for each record.
    outcome.values = Array.isArray(results) ? results.map(clone) : Array.from(iterable(results ?? NONE), clone);
    return outcome;
  });

  const setTimers = (row: Row, name: string, held: Held, outcome: Outcome) => {
    if (outcome.cleared) timers.clear(held);
    if (outcome.cancelled) for (const time of outcome.cancelled) timers.remove(name, held, time);
    if (!outcome.timers) return;
    for (const time of outcome.timers) timers.add(row.key, name, held, time, generationOf(row));
  };

  const forgetIfEmpty = (name: string, held: Held) => {
    if (!('value' in held) && timerCount(held) === 0) states.space.delete(name);
  };

  const fire = ({ time, key }: Timer, name: string, out: Row[], drained: boolean) => {
    const entry = states.space.get(name);
    if (!entry || !timers.has(name, entry.state, time)) return;
    const held = entry.state;
    const firings = firingsSinceEnd.get(name) ?? 0;
    const [first, pending] = [out.length, timerCount(held)];
    for (let again = 0; timers.remove(name, held, time); again++) {
      const row = derivedRow(origin, { key, timer: time }, key, time, name + placeOf(again));
      try {
        if (again + firings > MOST_FIRINGS) throw endless();
        const outcome = call(held, row);
        setTimers(row, name, held, outcome);
        for (const value of outcome.values)
          out.push(derivedRow(origin, value, key, time, name + placeOf(out.length - first)));
      } catch (error) {
        context.failed(error, row, `in the timer of the key ${preview(key)} at ${time}`);
      }
    }
    if (drained && timerCount(held) >= pending) firingsSinceEnd.set(name, firings + 1);
    states.space.set(name, entry);
    forgetIfEmpty(name, held);
  };

  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      const entry = states.find(name, create);
      const outcome = call(entry.state, row);
      states.touch(row, name, entry);
      setTimers(row, name, entry.state, outcome);
      for (let index = 0; index < outcome.values.length; index++) {
        const result = childRow(row, outcome.values[index], placeOf(index));
        result.window = undefined;
        out.push(result);
      }
      forgetIfEmpty(name, entry.state);
    },
    nextTimer: states.nextTimer,
    onTimer(out, drained) {
      const timer = states.onTimer();
      if (!timer) return;
      const name = keyText(timer.key);
      fire(timer, name, out, drained);
      timers.passed(name, timer);
    },
  });
}

export const statefulStep: StepDefinition<'stateful'> = {
  plan: inOrderByKey(stateful, {
    stores: [...KEY_STATE_STORES, OVERFLOW],
    holdings: (step) =>
      keyStatesOf<Held>(step, (held, migrate) => ('value' in held ? { ...held, value: migrate(held.value) } : held)),
    lineage(_, context) {
      const space = context.open(STATES);
      return rowsSinceEmpty((name) => space.read(name) !== undefined);
    },
    view: (stored) => (stored as KeyState<Held>).state.value,
  }),
  places: () => 1,
  reach: () => ({ unbounded: true }),
};
