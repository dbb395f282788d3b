import type { Timer } from '../../state/containers/timers.ts';
import type { Scope } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import { KEY_STATE_STORES, KeyStates } from '../runtime/key-states.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { DERIVED, derivedRow, type Row } from '../runtime/row.ts';
import { inSequence } from './sequence.ts';

export const expiryStores = (scope: Scope) => KEY_STATE_STORES.map((store) => ({ ...store, scope }));

/** When each row of a table was last written. Its timer fires `ttl` - 1 after that. */
export class Expiries {
  readonly #states: KeyStates<0>;

  constructor(context: StepContext, ttl: number) {
    this.#states = new KeyStates(context, ttl);
  }

  note(change: Row): void {
    const name = keyText(change.key);
    if (change.value === null) this.#states.space.delete(name);
    else
      this.#states.touch(
        change,
        name,
        this.#states.find(name, () => 0),
      );
  }

  readonly nextTimer = (): number | undefined => this.#states.nextTimer();

  /** Takes the first timer, and returns it if its row has now expired. */
  fire(): Timer | undefined {
    const { space, timers, onTimer } = this.#states;
    const timer = timers.peek() as Timer;
    const existed = space.get(keyText(timer.key));
    onTimer();
    return existed && !space.get(keyText(timer.key)) ? timer : undefined;
  }
}

/** For a table that has lost its `ttl`: a change cancels the row's expiry, which would fire if the `ttl` came back. */
export function cancelExpiries(context: StepContext): Pick<Expiries, 'note'> | undefined {
  const { space, timers } = new KeyStates(context, Infinity);
  return timers.peek() && { note: ({ key }) => space.delete(keyText(key)) };
}

/** Passes a table's changes on, and deletes a row `ttl` after its last one, unless it is written again at that time. */
export function expireRows(context: StepContext, id: string, ttl: number): Head {
  const expiries = new Expiries(context, ttl + 1);
  return inSequence(context, (next) =>
    ordered(context, {
      ofTables: true,
      onRow(row, out) {
        next(row);
        expiries.note(row);
        out.push(row);
      },
      nextTimer: expiries.nextTimer,
      onTimer(out) {
        const expired = expiries.fire();
        if (!expired) return;
        const deletion = derivedRow(DERIVED + id, null, expired.key, expired.time, keyText(expired.key));
        next(deletion, true);
        out.push(deletion);
      },
    }),
  );
}
