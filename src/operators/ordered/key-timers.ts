import type { Key } from '../../base/values.ts';
import type { SortedQueue } from '../../state/containers/sorted-queue.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { valuesStore } from '../../state/declared.ts';
import { numberText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';

/** A key's timers, as its state holds them. */
export interface TimerSet {
  /** The first few, which is all that most keys ever have. */
  timers?: number[];
  /** The others are entries of OVERFLOW. Those with another `generation` were set before the key was cleared. */
  overflow?: { readonly generation: string; count: number };
}

/** By key and time, the generation that set the timer. */
export const OVERFLOW = valuesStore<string>('timer-overflow');

const INLINE = 32;
/** The ranks in the queue. Both go before an expiry of the same time and key. */
const RANK = { inline: 0, overflow: 0.5 };

export const timerCount = ({ timers, overflow }: TimerSet): number => (timers?.length ?? 0) + (overflow?.count ?? 0);

/** Which timers of the queue still count. Setting, finding and firing one takes constant time, however many a key has. */
export class KeyTimers {
  readonly #queue: SortedQueue<Timer>;
  readonly #overflow: Keyspace<string>;

  constructor(context: StepContext, queue: SortedQueue<Timer>) {
    this.#queue = queue;
    this.#overflow = context.open(OVERFLOW);
  }

  has(name: string, { timers, overflow }: TimerSet, time: number): boolean {
    if (timers?.includes(time)) return true;
    return overflow !== undefined && this.#overflow.get(name + numberText(time)) === overflow.generation;
  }

  /** `generation` must give a text that no earlier call of the key's logic gave. */
  add(key: Key | undefined, name: string, set: TimerSet, time: number, generation: () => string): void {
    if (this.has(name, set, time)) return;
    set.timers ??= [];
    const inline = set.timers.length < INLINE;
    this.#queue.push({ time, key, rank: inline ? RANK.inline : RANK.overflow });
    if (inline) return void set.timers.push(time);
    set.overflow ??= { generation: generation(), count: 0 };
    set.overflow.count++;
    this.#overflow.set(name + numberText(time), set.overflow.generation);
  }

  /** Returns whether the timer was set. */
  remove(name: string, set: TimerSet, time: number): boolean {
    if (!this.has(name, set, time)) return false;
    const at = set.timers?.indexOf(time) ?? -1;
    if (at >= 0) set.timers?.splice(at, 1);
    else if (set.overflow) {
      this.#overflow.delete(name + numberText(time));
      if (--set.overflow.count === 0) delete set.overflow;
    }
    return true;
  }

  clear(set: TimerSet): void {
    if (set.timers) set.timers = [];
    delete set.overflow;
  }

  /** Frees what a cleared key left of a timer whose time has passed. */
  passed(name: string, { time, rank }: Timer): void {
    if (rank === RANK.overflow) this.#overflow.delete(name + numberText(time));
  }
}
