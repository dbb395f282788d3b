// Timelines as text. `a@3=5` is a record of key a at time 3 with the value 5; a result shows its window as `[0,10)`.
import { from, pipeline, type Stream } from 'thalweg';
import { results } from 'thalweg/testing';
import { expect } from 'vitest';

interface Event {
  key: string;
  ts: number;
  value: number | null;
}

export function events(timeline: string): Event[] {
  return (timeline.match(/\S+/g) ?? []).map((word) => {
    const [key, ts, value = '1'] = word.split(/[@=]/);
    return { key, ts: Number(ts), value: JSON.parse(value) };
  });
}

/** An input of a timeline, as its keyed values. */
export const input = (name = 'in', grace = 0) =>
  from<Event>(name, { time: 'ts', grace })
    .keyBy((event) => event.key)
    .map((event) => event.value as number);

export const drawn = (stream: Stream<unknown, any, any>) =>
  stream.map((value, { key, time, window }) => {
    const span = window ? `[${window.start},${window.end})` : '';
    return `${key ?? ''}@${time}${span}=${typeof value === 'string' ? value : JSON.stringify(value)}`;
  });

const keyOf = (row: string) => row.slice(0, row.indexOf('@'));
const byKey = (rows: string[]) => rows.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b))).join(' ');

/**
 * The results, key after key and each key's in the order in which they came out, and the times of the late records. They
 * must be the same in one batch and in batches of one record.
 */
export async function trace(flow: () => Stream<unknown, any, any>, timelines: string | Record<string, string>) {
  const named = Object.entries(typeof timelines === 'string' ? { in: timelines } : timelines);
  const traced = pipeline({ name: 'timeline', flow: () => ({ out: drawn(flow()) }) });
  async function inBatchesOf(batchSize: number) {
    const inputs = Object.fromEntries(named.map(([name, timeline]) => [name, events(timeline)]));
    const { out, late } = await results(traced, { inputs, batchSize });
    return { out: byKey(out), late: late.map((row) => row.time).sort((a, b) => a - b) };
  }
  const whole = await inBatchesOf(1000);
  expect(await inBatchesOf(1)).toEqual(whole);
  return whole;
}

/** The results of a timeline in which nothing may be late. */
export async function rows(...args: Parameters<typeof trace>) {
  const { out, late } = await trace(...args);
  expect(late).toEqual([]);
  return out;
}
