// Aggregates over the stretch of time before each record. A record is kept only as each aggregator's state of that one
// record. It is merged into its key's totals when it comes, and taken out again when it has grown too old.

import { clone } from '../../base/clone.ts';
import { formatDuration } from '../../base/duration.ts';
import { preview } from '../../base/errors.ts';
import { layoutOf } from '../../base/layout.ts';
import type { Key } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { fifoStore, valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import { rowsOfKey } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import type { Row } from '../runtime/row.ts';
import { MERGE_QUEUE_STORES, MergeQueues } from './merge-queue.ts';

type Fields = StepOf<'trailing'>['fields'];

/** A key's count of expiries to come, never 0 with a field over 'forever'. Then each field's state, in order of names. */
type Totals = [pending: number, ...states: unknown[]];

/** A record in the fields of one length: its last millisecond in them, and its state for each that can subtract. */
type Expiry = [last: number, key: Key | null, ...states: unknown[]];

const TOTALS = valuesStore<Totals>('state');

/** Records come in order of time, so one queue for all keys has those of one length in the order in which they leave. */
const expiriesOf = (length: number) =>
  fifoStore<Expiry>(`expiries-${length}`, (a, b) => a[0] - b[0], { keyOf: ([, key]) => key ?? undefined });

const finiteLengths = (fields: Fields) => [...new Set(fields.map(({ length }) => length))].filter(Number.isFinite);

const byName = <Field extends Fields[number]>(fields: readonly Field[]) =>
  fields.toSorted((a, b) => (a.name < b.name ? -1 : 1));

/** Each field with its index in `Totals`. */
const indexed = (fields: Fields) => fields.map((field) => ({ ...field, at: 1 + byName(fields).indexOf(field) }));

function trailing(context: StepContext, step: StepOf<'trailing'>): Head {
  const keys = context.open(TOTALS);
  const fields = indexed(step.fields);
  const lengths = new Set(fields.map(({ length }) => length)).size;
  const spans = finiteLengths(fields).map((length) => {
    const own = byName(fields).filter((field) => field.length === length);
    const [subtracting, queued] = [true, false].map((can) =>
      own.filter((field) => !!field.aggregator.subtract === can),
    );
    const queues = queued.map(({ at, aggregator }) => ({ at, states: new MergeQueues(context, aggregator) }));
    return { length, expiries: context.open(expiriesOf(length)), subtracting, queues };
  });

  const sorted = byName(fields);
  const create = (): Totals => [0, ...sorted.map(({ aggregator }) => aggregator.create())];
  /** Some fields are already changed, so no record can be rejected for this. */
  const broken = (error: unknown, key: Key | undefined) =>
    context.stopped(error, `while it moved the windows of the key ${preview(key)}`);

  function remember({ key, time }: Row, name: string, states: readonly unknown[]): void {
    for (const { length, expiries, subtracting, queues } of spans) {
      // An array that is pushed to takes room for sixteen more items, which a day of records can't spare.
      const expiry = new Array(2 + subtracting.length) as Expiry;
      expiry[0] = time + length - 1;
      expiry[1] = key ?? null;
      for (let i = 0; i < subtracting.length; i++) expiry[2 + i] = states[subtracting[i].at];
      expiries.push(expiry);
      for (const queue of queues) queue.states.push(name + queue.at, states[queue.at]);
    }
  }

  function forget({ subtracting, queues }: (typeof spans)[number], expiry: Expiry): void {
    const name = keyText(expiry[1] ?? undefined);
    const totals = keys.get(name) as Totals;
    for (let i = 0; i < subtracting.length; i++) {
      const { at, aggregator } = subtracting[i];
      totals[at] = aggregator.subtract?.(totals[at], expiry[2 + i]);
    }
    for (const { at, states } of queues) totals[at] = states.shift(name + at);
    if (--totals[0] === 0) keys.delete(name);
    else keys.set(name, totals);
  }

  let next = spans[0];
  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      const known = keys.get(name);
      const totals = (context.rejects ? clone(known) : known) ?? create();
      const states: unknown[] = [0];
      const result: Record<string, unknown> = { value: row.value };
      for (const { name, at, aggregator } of fields) {
        const own = aggregator.add(aggregator.create(), clone(row.value));
        states[at] = clone(own);
        totals[at] = aggregator.merge(totals[at], own);
        result[name] = aggregator.result(clone(totals[at]));
      }
      totals[0] += lengths;
      keys.set(name, totals);
      try {
        remember(row, name, states);
      } catch (error) {
        throw broken(error, row.key);
      }
      row.value = result;
      out.push(row);
    },
    nextTimer() {
      let first: number | undefined;
      for (const span of spans) {
        const last = span.expiries.peek()?.[0];
        if (last === undefined || (first !== undefined && first <= last)) continue;
        first = last;
        next = span;
      }
      return first;
    },
    onTimer() {
      const expiry = next.expiries.shift() as Expiry;
      try {
        forget(next, expiry);
      } catch (error) {
        throw broken(error, expiry[1] ?? undefined);
      }
    },
  });
}

const lengthsOf = ({ fields }: StepOf<'trailing'>): string =>
  byName(fields)
    .map(({ name, length }) => `${name} over ${formatDuration(length)}`)
    .join(', ');

export const trailingStep: StepDefinition<'trailing'> = {
  accumulates: true,
  label: (step) => `trailing(${lengthsOf(step)})`,
  measuresTime: ({ fields }) => finiteLengths(fields).length > 0,
  reach: ({ fields }) => ({
    back: Math.max(0, ...finiteLengths(fields)),
    unbounded: fields.some(({ length }) => length === Infinity),
  }),
  plan(step, planner) {
    const fields = indexed(step.fields);
    const each = <T>(of: (field: (typeof fields)[number]) => T) =>
      Object.fromEntries(fields.map((field) => [field.name, of(field)]));
    return inOrderByKey(trailing, {
      stores: [TOTALS, ...finiteLengths(fields).map(expiriesOf), ...MERGE_QUEUE_STORES],
      meaning: ` of ${lengthsOf(step)}`,
      layout: () =>
        each(({ aggregator }) => ({ state: layoutOf(aggregator), subtracts: String(!!aggregator.subtract) })),
      lineage: () =>
        rowsOfKey((rows, { time }) => rows.since(time - Math.max(...fields.map(({ length }) => length)) + 1)),
      view: (totals) => each(({ at, aggregator }) => aggregator.result((totals as Totals)[at])),
    })(step, planner);
  },
};
