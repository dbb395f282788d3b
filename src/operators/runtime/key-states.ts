import type { Key } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import type { SortedQueue } from '../../state/containers/sorted-queue.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from './operator.ts';
import type { Row } from './row.ts';
import { type Holding, holding, type Rewrite } from './versioned.ts';

export interface KeyState<S> {
  state: S;
  /** Once it has had a `ttl`: the time of the key's last record, and that of the one expiry timer that counts. */
  last?: number;
  expiry?: number | null;
}

export const STATES = valuesStore<KeyState<unknown>>('state');
const TIMERS = timerStore();
export const KEY_STATE_STORES = [STATES, TIMERS];

/** The states of a step's keys, for its migration. */
export const keyStatesOf = <S>(step: PlanStep, rewrite: Rewrite<S>): Holding[] =>
  holding({ step }, STATES, (entry, migrate) => ({ ...entry, state: rewrite(entry.state as S, migrate) }));

/** A user's timers have lower ranks, and so go before an expiry of the same time and key. */
const EXPIRY = 1;

/** One state for each key, which is dropped at exactly `ttl` after the key's last record. */
export class KeyStates<S> {
  readonly space: Keyspace<KeyState<S>>;
  readonly timers: SortedQueue<Timer>;
  readonly #ttl: number;

  constructor(context: StepContext, ttl: number) {
    this.space = context.open(STATES) as Keyspace<KeyState<S>>;
    this.timers = context.open(TIMERS);
    this.#ttl = ttl;
  }

  /** The entry under a key's text, or a new one, which is not kept until it is touched. */
  find(name: string, create: () => S): KeyState<S> {
    return (
      this.space.get(name) ?? (this.#ttl < Infinity ? { state: create(), last: 0, expiry: null } : { state: create() })
    );
  }

  /** Keeps the entry, which a record has changed. */
  touch({ key, time }: Pick<Row, 'key' | 'time'>, name: string, entry: KeyState<S>): void {
    if (this.#ttl < Infinity || entry.last !== undefined) {
      entry.last = time;
      if (typeof entry.expiry !== 'number') this.#arm(key, entry, time);
    }
    this.space.set(name, entry);
  }

  /** A timer fires after the records of its time, so the one that comes before those at `last + ttl` is 1 ms earlier. */
  #arm(key: Key | undefined, entry: KeyState<S>, last: number): void {
    entry.expiry = this.#ttl < Infinity ? last + this.#ttl - 1 : null;
    if (entry.expiry !== null) this.timers.push({ time: entry.expiry, key, rank: EXPIRY });
  }

  readonly nextTimer = (): number | undefined => this.timers.peek()?.time;

  /** Takes the first timer, and deals with it if it is an expiry. Returns it if it is a user's. */
  readonly onTimer = (): Timer | undefined => {
    const timer = this.timers.shift() as Timer;
    if (timer.rank !== EXPIRY) return timer;
    const name = keyText(timer.key);
    const entry = this.space.get(name);
    if (entry?.expiry !== timer.time) return undefined;
    const last = entry.last as number;
    if (last + this.#ttl - 1 <= timer.time) this.space.delete(name);
    else {
      this.#arm(timer.key, entry, last);
      this.space.set(name, entry);
    }
    return undefined;
  };
}
