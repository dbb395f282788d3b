// Steps that make much of little must do so a little at a time, and lose nothing to a stop in between.
import { from, hopping, type Output, pipeline, session } from 'thalweg';
import { expect, test } from 'vitest';
import type { Destination } from '../../src/connectors/log.ts';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { start } from '../../src/engine/launch/start.ts';
import { MemoryBackend } from '../../src/state/backend.ts';

const upTo = (length: number) => Array.from({ length }, (_, index) => index);
const numbers = () => from<{ ts: number }>('in', { time: 'ts' }).map(({ ts }) => ts);
const of = (flow: () => Output) => pipeline({ name: 'bounded', flow: () => ({ out: flow() }) });

/** Runs on one state, each to its end or for some batches. `most` is the most rows that were written at once. */
function runsOn(length: number) {
  const [backend, records] = [new MemoryBackend(), upTo(length).map((ts) => ({ value: { ts } }))];
  const seen = { values: [] as any[], most: 0, backend };
  const out: Destination = {
    description: 'the test',
    open: async () => ({
      write(rows) {
        seen.most = Math.max(seen.most, rows.length);
        for (const { value } of rows) seen.values.push(value);
      },
      prepare: async () => null,
      publish: async () => {},
      close: async () => {},
    }),
  };
  const run = (flow: () => Output, maxBatches?: number) =>
    start('run', of(flow), {
      inputs: { in: memoryLog('in', [records]) },
      outputs: { out },
      backend,
      maxBatches,
      batchSize: length,
    }).done;
  return { run, seen };
}

const multiplied = () => numbers().flatMap((n) => upTo(5000).map((index) => n * 5000 + index));

test('flatMap gives its rows in parts and in order, across a stop', async () => {
  const { run, seen } = runsOn(40);
  await run(multiplied, 1);
  expect(seen.values.length).toBeLessThan(100_000);
  await run(multiplied);
  expect(seen.most).toBeLessThan(30_000);
  expect(seen.values.length).toBe(200_000);
  expect(seen.values.every((value, index) => value === index)).toBe(true);
  expect([...seen.backend.entries.keys()].filter((key) => key.includes('@backlog'))).toEqual([]);
});

test('the records that wait before a flatMap outlast its removal, but refuse that of their stage', async () => {
  const { run, seen } = runsOn(40);
  await run(multiplied, 1);
  const passed = seen.values.splice(0).length / 5000;
  await run(numbers);
  expect(seen.values).toEqual(upTo(40).slice(passed));

  const other = runsOn(40);
  await other.run(
    () =>
      numbers()
        .mapAsync(async (n) => n)
        .flatMap(() => upTo(5000)),
    1,
  );
  await expect(other.run(numbers)).rejects.toThrow('records waited behind the step mapAsync-1');
});

test('the copies of hopping windows come in parts, and no window closes before its last copy', async () => {
  const copies = runsOn(50);
  await copies.run(() => numbers().window(hopping(2000, 1)));
  expect([copies.seen.values.length, copies.seen.most < 30_000]).toEqual([100_000, true]);

  const { run, seen } = runsOn(50);
  const summary = await run(() =>
    numbers()
      .window(hopping(2000, 1))
      .filter(() => true)
      .count(),
  );
  expect([summary.late, seen.values.reduce((a, b) => a + b)]).toEqual([0, 100_000]);
});

test('lastN of a great length gives few rows at once', async () => {
  const { run, seen } = runsOn(2100);
  await run(() =>
    numbers()
      .lastN(2000)
      .map((last) => last[0]),
  );
  expect([seen.values, seen.most < 20]).toEqual([upTo(101), true]);
});

test('a long session comes out in parts, and a fold over it keeps no records', async () => {
  const members = runsOn(10_000);
  await members.run(() => numbers().window(session(5)));
  expect([members.seen.values, members.seen.most < 5000]).toEqual([upTo(10_000), true]);

  const { run, seen } = runsOn(10_000);
  const counted = () => numbers().window(session(5)).count();
  await run(counted, 1);
  expect(seen.backend.bytes).toBeLessThan(5000);
  await run(counted);
  expect(seen.values).toEqual([10_000]);
});

test('the state of a key does not grow with its timers, which fire once each, in order, unless it was cleared', async () => {
  const flow = () =>
    numbers().stateful({
      initial: () => 0,
      onRecord(n, step) {
        if (n === 2000) step.clear();
        step.setTimer(20_000 - n);
        step.setTimer(20_000 - n);
      },
      onTimer: ({ time }) => [time],
    });
  const { run, seen } = runsOn(5000);
  await run(flow, 1);
  expect(
    Math.max(...[...seen.backend.entries].map(([key, bytes]) => (key.includes('\0state\0') ? bytes.length : 0))),
  ).toBeLessThan(500);
  await run(flow);
  expect(seen.values).toEqual(upTo(3000).map((index) => 15_001 + index));
  expect([...seen.backend.entries.keys()].filter((key) => /timer|\0state\0/.test(key))).toEqual([]);
});
