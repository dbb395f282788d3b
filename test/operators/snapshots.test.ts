import { join } from 'node:path';
import { type Detector, from, pipeline, run } from 'thalweg';
import { expect, test } from 'vitest';
import { rowsIn, writeRows } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

interface Event {
  key: string;
  ts: number;
  value: number;
}

const EVENTS = Array.from({ length: 400 }, (_, i) => ({ key: `k${i % 3}`, ts: i + 1, value: (i * i) % 101 }));

/** Its result depends on every earlier value and time, and on their order. It refuses the value 0. */
function hashing(snapshotEvery: number | undefined, onCall: (time: number) => void) {
  const detector: Detector<Event, { hash: number }, { hash: number }> = {
    snapshotEvery,
    create: () => ({ hash: 1 }),
    next(state, event, time = 0) {
      onCall(time);
      if (event.value === 0) throw new Error('No zeros.');
      state.hash = (state.hash * 31 + event.value * time) % 1_000_003;
      event.value = -1;
      return { hash: state.hash };
    },
  };
  const flow = () => ({
    out: from<Event>('in', { time: 'ts' })
      .keyBy(({ key }) => key)
      .detect(detector)
      .map(({ value, hash }) => Object.assign(value, { value: hash })),
  });
  return pipeline({ name: 'hashing', flow });
}

const hashes = new Map<string, number>();
const EXPECTED = EVENTS.filter(({ value }) => value > 0).map(({ key, ts, value }) => {
  hashes.set(key, ((hashes.get(key) ?? 1) * 31 + value * ts) % 1_000_003);
  return { key, ts, value: hashes.get(key) };
});

/** Each run takes up the last one's state, and stops after the batch that holds its last row. */
async function inRuns(runs: [last: number, snapshotEvery: number | undefined][]) {
  const folder = scratch();
  const [input, out, rejected] = ['in', 'out', 'rejected'].map((name) => join(folder, `${name}.ndjson`));
  writeRows(input, EVENTS);
  const settings = { state: join(folder, 'state'), batchSize: 17, onError: 'reject' } as const;
  let calls = 0;
  for (const [last, every] of runs) {
    const stopper = new AbortController();
    const stopping = hashing(every, (time) => {
      calls++;
      if (time === last && last < EVENTS.length) stopper.abort();
    });
    await run(stopping, { inputs: { in: input }, outputs: { out, rejected }, signal: stopper.signal, ...settings })
      .done;
  }
  return { rows: rowsIn(out), replayed: calls - EVENTS.length };
}

test('a restart replays the records since the last snapshot, and no others', async () => {
  const { rows, replayed } = await inRuns([1, 50, 95, 130, 230, 400].map((last) => [last, 16]));
  expect(rows).toEqual(EXPECTED);
  expect(replayed).toBeGreaterThan(20);
  expect(replayed).toBeLessThan(5 * 3 * 16);
});

test('a detector may take up snapshots, change how often it wants them, and give them up', async () => {
  const every = [undefined, 16, 5, 40, undefined, undefined, 16, 16];
  expect((await inRuns(every.map((each, i) => [50 * (i + 1), each]))).rows).toEqual(EXPECTED);
});
