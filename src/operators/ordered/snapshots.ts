// Keeps a large state for each key as a snapshot now and then, plus a log of the records since. A commit then writes
// about what came in, and not each key's whole state.
//
// - The cached entry is the live state. It is changed in place, and `set` only when a snapshot is due.
// - The log is a ring, so nothing is ever deleted. Record n is in slot n % `slots`, and carries its number, which tells
//   it from one of an earlier round.
// - A snapshot is due once in every `slots` records, so the ring always holds all that came after the last one.
import { clone } from '../../base/clone.ts';
import { mixText } from '../../base/random.ts';
import { valuesStore } from '../../state/declared.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { KeyState, KeyStates } from '../runtime/key-states.ts';
import type { StepContext } from '../runtime/operator.ts';
import type { Row } from '../runtime/row.ts';

interface Snapshot extends KeyState<unknown> {
  /** The size of the ring, and how many records the state has seen. Absent if the key has never had a log. */
  log?: { slots: number; count: number };
}

type Logged = readonly [number: number, time: number, value: unknown];

export const LOG_STORE = valuesStore<Logged>('log');

/** Keys are hashed into this many places, to tell roughly whether one has been in memory before. */
const PLACES = 2 ** 16;

/** Replaying this many records costs about as much as writing a snapshot. */
const WORTH_A_SNAPSHOT = 8;

/** The tally of keys that were loaded although they had been in memory before. */
export const RELOADS = 'reloads';

type Replay = (state: unknown, value: unknown, time: number) => void;

export class Snapshots {
  readonly #context: StepContext;
  readonly #replay: Replay;
  readonly #states: KeyStates<unknown>;
  readonly #log: Keyspace<Logged>;
  readonly #slots: number;
  /** The entries that are up to date, each with the slot at which its snapshots are due. Keys take turns by it. */
  readonly #turns = new WeakMap<Snapshot, number>();
  #met: Uint8Array | undefined;

  /** With one slot there is no log: every record changes the snapshot. */
  constructor(context: StepContext, states: KeyStates<unknown>, slots: number, replay: Replay) {
    this.#context = context;
    this.#replay = replay;
    this.#states = states;
    this.#log = context.open(LOG_STORE);
    this.#slots = slots;
  }

  /** Brings an entry that has just been loaded up to date, by replaying the records that its snapshot lacks. */
  catchUp(row: Row, name: string, entry: Snapshot): void {
    const { log } = entry;
    if (!log || this.#turns.has(entry)) return;
    const stored = log.count;
    for (; ; log.count++) {
      const logged = this.#log.read(name + (log.count % log.slots));
      if (logged?.[0] !== log.count) break;
      this.#replay(entry.state, clone(logged[2]), logged[1]);
    }
    // A key that is loaded again and again does not fit in the cache. A snapshot then costs less than longer replays.
    const reloaded = this.#meet(name, entry);
    if (reloaded) this.#context.tally(RELOADS, 1);
    if ((reloaded && log.count - stored >= WORTH_A_SNAPSHOT) || log.slots !== this.#slots)
      this.#snapshot(row, name, entry);
  }

  /** Keeps what a record has done to the entry. */
  keep(row: Row, name: string, entry: Snapshot): void {
    if (!entry.log) {
      if (this.#slots > 1) this.#meet(name, entry);
      this.#snapshot(row, name, entry);
      return;
    }
    // The log is read only to load a key, so what has been committed of it need not take up the cache.
    if (this.#log.changed === 0) this.#log.shrink(0);
    const number = entry.log.count++;
    const slot = number % this.#slots;
    if (slot === this.#turns.get(entry)) this.#snapshot(row, name, entry);
    else this.#log.set(name + slot, [number, row.time, clone(row.value)]);
  }

  #snapshot(row: Row, name: string, entry: Snapshot): void {
    if (entry.log || this.#slots > 1) entry.log = { slots: this.#slots, count: entry.log?.count ?? 0 };
    this.#states.touch(row, name, entry);
  }

  /** Marks the entry as up to date. Returns whether its key has been in memory before. */
  #meet(name: string, entry: Snapshot): boolean {
    const place = (mixText(1, name) >>> 0) % PLACES;
    this.#met ??= new Uint8Array(PLACES);
    const before = this.#met[place] === 1;
    this.#met[place] = 1;
    this.#turns.set(entry, place % this.#slots);
    return before;
  }
}
