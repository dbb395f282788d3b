import type { StepOf } from '../../dsl/plan.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import { isKey, keyAt, keyText } from '../../state/keys.ts';
import { causeOnly } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { validKey } from '../runtime/results.ts';
import { slotOf } from '../runtime/row.ts';

const SEEN = valuesStore<1>('seen');
/** The key of such a timer is a name in SEEN. */
const EXPIRIES = timerStore('timers', { keyOf: ({ key }) => keyAt(key as string).key });

const identityOf = (value: unknown): string => (isKey(value) ? keyText(value) : `#${fingerprint(value)}`);

/**
 * Drops a record if one of its key with the same `by`, or the same value, passed no more than `within` before it, in
 * the same window if there is one. A dropped record does not extend that time.
 */
function distinct(context: StepContext, { by, within }: StepOf<'distinct'>): Head {
  const [seen, expiries] = [context.open(SEEN), context.open(EXPIRIES)];
  return ordered(context, {
    onRow(row, out) {
      const name = slotOf(row.key, row.window) + (by ? keyText(validKey(by(row.value))) : identityOf(row.value));
      if (seen.get(name)) return;
      seen.set(name, 1);
      const until = Math.min(row.time + within, (row.window?.end ?? Infinity) - 1);
      if (until < Infinity) expiries.push({ time: until, key: name, rank: 0 });
      out.push(row);
    },
    nextTimer: () => expiries.peek()?.time,
    onTimer: () => seen.delete(expiries.shift()?.key as string),
  });
}

export const distinctStep: StepDefinition<'distinct'> = {
  plan: inOrderByKey(distinct, { stores: [SEEN, EXPIRIES], lineage: () => causeOnly('duplicate') }),
  reach: ({ within, windowing }) => ({ back: within < Infinity ? within : 0, unbounded: !windowing }),
};
