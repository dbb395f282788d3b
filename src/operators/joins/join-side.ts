// The records that a join of two streams keeps of one of them, until their reach has passed.

import { clone } from '../../base/clone.ts';
import type { Key } from '../../base/values.ts';
import type { Fifo } from '../../state/containers/fifo.ts';
import type { KeyedLists } from '../../state/containers/keyed-lists.ts';
import type { KeyedLog } from '../../state/containers/keyed-log.ts';
import { fifoStore, listsStore, logStore } from '../../state/declared.ts';
import { keyAt, keyText } from '../../state/keys.ts';
import type { Packing } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';
import { compareRows, ROW, type Row } from '../runtime/row.ts';

/** A record as store format 1 keeps it: in a list by key, and again in a queue by time. */
interface Listed {
  readonly row: Row;
  matched: boolean;
}

const LISTED: Packing<Listed> = {
  pack: ({ row, matched }) => [ROW.pack(row), matched],
  unpack: (data) => ({ row: ROW.unpack((data as unknown[])[0]), matched: (data as unknown[])[1] as boolean }),
};

export const SIDE_STORES = ['left', 'right'].map((name) => ({
  log: logStore(`${name}-log`, compareRows, ROW),
  listed: listsStore(name, { codec: LISTED }),
  listedTimes: fifoStore<[time: number, key: string]>(`${name}-times`, (a, b) => a[0] - b[0], {
    keyOf: ([, name]) => keyAt(name).key,
  }),
}));

/**
 * New records go to a keyed log, where a mark says that one has found a partner. Those of store format 1 stay where they
 * are, as the oldest, until they expire: moving them would make one commit as large as the state.
 */
export class JoinSide {
  readonly #log: KeyedLog<Row>;
  readonly #listed: KeyedLists<Listed>;
  readonly #listedTimes: Fifo<[time: number, key: string]>;
  #hasListed: boolean;
  /** Whether a record that finds no partner comes out alone. Only then are matches noted. */
  readonly owed: boolean;
  readonly #reach: number;

  constructor(context: StepContext, port: number, reach: number, owed: boolean) {
    const stores = SIDE_STORES[port];
    this.#log = context.open(stores.log);
    this.#listed = context.open(stores.listed);
    this.#listedTimes = context.open(stores.listedTimes);
    this.#hasListed = this.#listedTimes.peek() !== undefined;
    this.owed = owed;
    this.#reach = reach;
  }

  /** The time of the oldest record, or Infinity. */
  get firstTime(): number {
    return (this.#hasListed ? this.#listedTimes.peek()?.[0] : this.#log.firstTime) ?? Infinity;
  }

  /** When the oldest record expires, or Infinity. */
  get expiry(): number {
    const time = this.firstTime;
    return time === Infinity ? time : Math.min(time + this.#reach, Number.MAX_SAFE_INTEGER);
  }

  add(row: Row, matched: boolean): void {
    const number = this.#log.push(row);
    if (matched && this.owed) this.#log.mark(number);
  }

  /** Shows a copy of the value of each record of a key, in order. If `visit` never throws, they count as matched. */
  match(key: Key | undefined, visit: (value: unknown) => void): void {
    if (this.#hasListed) {
      this.#listed.each(keyText(key), ({ row }) => {
        visit(clone(row.value));
        return false;
      });
    }
    const numbers: number[] | undefined = this.owed ? [] : undefined;
    this.#log.each(key, ({ value }, number) => {
      visit(value);
      numbers?.push(number);
    });
    if (!numbers) return;
    for (const number of numbers) this.#log.mark(number);
    if (this.#hasListed) this.#listed.each(keyText(key), markListed);
  }

  /** Removes the oldest record. Returns it if it is to come out alone. */
  expire(): Row | undefined {
    if (this.#hasListed) {
      const { row, matched } = this.#listed.shift(this.#listedTimes.shift()?.[1] as string) as Listed;
      this.#hasListed = this.#listedTimes.peek() !== undefined;
      return this.owed && !matched ? row : undefined;
    }
    const log = this.#log;
    const alone = this.owed && !log.isMarked(log.first) ? log.at(log.first) : undefined;
    log.shift();
    return alone;
  }
}

/** Returns whether that has changed it. */
function markListed(listed: Listed): boolean {
  if (listed.matched) return false;
  listed.matched = true;
  return true;
}
