// Versions of one pipeline, built on the real DSL or on the interpreter's, and the contract that an upgrade must keep.
import assert from 'node:assert/strict';
import type { Kafka } from '../../../src/connectors/kafka/index.ts';
import { interpret, type Logs } from '../../oracles/interpreter/index.ts';

export interface Variant {
  /** The size of its windows. */
  size: number;
  /** Whether records are joined with the table `rates` before they are summed. */
  join: boolean;
  /** Whether it has the step that numbers each key's records. */
  numbers: boolean;
}

export const FIRST: Variant = { size: 100, join: false, numbers: true };
export const GRACE = 20;

/** Each row says which version made it, and by `id` which result it is. */
export function flowOf({ size, join, numbers }: Variant, tag: string, dsl: any) {
  const events = dsl.from('events', { time: 't', grace: GRACE }).keyBy(({ key }: any) => key);
  const rates = () =>
    dsl
      .from('rates', { time: 't' })
      .keyBy(({ key }: any) => key)
      .toTable({});
  const weighed = join
    ? events.leftJoin(rates(), ({ n }: any, row: any) => n * (row?.rate ?? 1), { name: 'weighed' })
    : events.map(({ n }: any) => n);
  const totals = weighed
    .window(dsl.tumbling(size), {})
    .reduceByKey((a: number, b: number) => a + b, { name: 'totals' })
    .map((value: number, { key, time }: any) => ({ tag, kind: 'total', key, time, value }))
    .unwindow();
  const logic = {
    initial: () => 0,
    onRecord: ({ key, t }: any, step: any) => [{ tag, kind: 'number', key, time: t, value: ++step.state }],
  };
  const seen = events.map(({ key, t, at }: any) => ({ tag, kind: 'seen', key, time: t, value: at }));
  return { rows: seen.merge(totals, ...(numbers ? [events.stateful(logic, { name: 'numbers' })] : [])) };
}

export const PARTITIONS = 3;

/** The event that is `index`th of all. Times are distinct, and out of order within the grace. `at` is its position. */
export const eventAt = (index: number) => ({
  t: 1000 + 2 * index - (index % 5 === 0 ? 9 : 0),
  key: `k${(index * 7) % 11}`,
  n: (index * 13) % 17,
  at: [index % PARTITIONS, Math.floor(index / PARTITIONS)],
});

export const RATES = [2, 3, 5].map((rate) => ({ t: 0, key: `k${rate}`, rate }));

/** Makes the topics of an application, with the rates and the first events. */
export async function inputsOf(kafka: Kafka, app: string) {
  const [events, rates, rows] = ['events', 'rates', 'rows'].map((name) => `${app}.${name}`);
  for (const name of [events, rates, rows])
    await kafka.admin.createTopic(name, { partitions: name === events ? PARTITIONS : 1 });
  const [outbox, writer] = [kafka.outbox(), await kafka.idempotentWriter()];
  for (const rate of RATES) (await outbox.topic(rates)).add(0, null, JSON.stringify(rate), Date.now());
  const topic = await outbox.topic(events);
  let sent = 0;
  const send = async (count: number) => {
    for (const end = sent + count; sent < end; sent++)
      topic.add(sent % PARTITIONS, null, JSON.stringify(eventAt(sent)), Date.now());
    await writer.send(outbox);
  };
  await send(150);
  const inputsFor = ({ join }: Variant) => ({ events: `kafka:${events}`, ...(join && { rates: `kafka:${rates}` }) });
  return { events, rows, inputsFor, send, sent: () => sent };
}

export function logsOf(count: number): Logs {
  const events = Array.from({ length: count }, (_, index) => eventAt(index));
  const partitionOf = (partition: number) => events.filter(({ at }) => at[0] === partition).map((value) => ({ value }));
  return { events: [0, 1, 2].map(partitionOf), rates: [RATES.map((value) => ({ value }))] };
}

/** The rows that a version has given once it has read each partition up to these offsets, by the interpreter. */
function givenUpTo(rows: any[], logs: Logs, offsets: number[]): any[] {
  const watermarks = logs.events.map(
    (messages, partition) =>
      messages.slice(0, offsets[partition]).reduce((most, { value }) => Math.max(most, value.t), -Infinity) - GRACE,
  );
  const watermark = Math.min(...watermarks);
  // A record at the watermark's own time is final if no partition up to its own could still give an earlier one.
  const isFinal = ({ kind, time, value }: any) => {
    if (kind === 'seen') return value[1] < offsets[value[0]];
    if (kind === 'total' || time !== watermark) return time < watermark;
    const [partition] = logs.events.flat().find((message) => message.value.t === time)?.value.at ?? [];
    return watermarks.every((each, other) => each > time || other >= partition);
  };
  return rows.filter(isFinal);
}

/**
 * Holds the output of a chain of generations to the contract. Each generation has a tag of its own, and its `seen` rows
 * tell where it was cut off. Returns how many rows each wrote.
 */
export function assertContract(chain: [tag: string, Variant][], logs: Logs, written: any[]): number[] {
  const line = ({ tag, kind, key, time, value }: any) => `${tag} ${kind} ${key} ${time} ${value}`;
  let from = [0, 0, 0];
  const counts: number[] = [];
  const expected = chain.flatMap(([tag, variant], index) => {
    const seen = written.filter((row) => row.tag === tag && row.kind === 'seen');
    const ends = from.map((start, partition) => start + seen.filter(({ value }) => value[0] === partition).length);
    const to = index === chain.length - 1 ? logs.events.map(({ length }) => length) : ends;
    const all = interpret((dsl) => flowOf(variant, tag, dsl), logs, Infinity).outputs.rows.rows.map(
      ({ value }) => value,
    );
    const earlier = new Set(givenUpTo(all, logs, from));
    const own = givenUpTo(all, logs, to).filter((row) => !earlier.has(row));
    [from, counts[index]] = [to, own.length];
    return own.map(line);
  });
  const found = written.map(line);
  const only = (a: string[], b: string[]) => {
    const left = new Map<string, number>();
    for (const each of b) left.set(each, (left.get(each) ?? 0) + 1);
    return a.filter((each) => (left.set(each, (left.get(each) ?? 0) - 1).get(each) as number) < 0).slice(0, 20);
  };
  assert.deepEqual({ lost: only(expected, found), extra: only(found, expected) }, { lost: [], extra: [] });
  return counts;
}
