// `--upgrade` of a run on files, where lanes or batches could stand at different places at the cut.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, session, tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { start } from '../../src/engine/launch/start.ts';
import { parseLines } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const last = {
  format: 'last/1',
  fit: (values: any) => [...values].length,
  predict: (size: any) => ({ size }),
  unscored: {},
};

/** Each record is scored by the size of the window before, and then counted in windows of `size`. */
const scored = (size: number) =>
  pipeline({
    name: 'scored',
    flow: () => {
      const events = from<{ t: number }>('events', { time: 't', grace: 20 });
      const scores = events.apply(events.window(tumbling(10)).fit(last as any));
      return {
        counts: scores
          .window(tumbling(size))
          .count({ name: 'counts' })
          .map((n, { window }) => [window.start, n]),
      };
    },
  });

const messages = (times: number[]) => times.map((t) => ({ value: { t } }));

async function countsOf(partitions: number[][], runs: [size: number, options: object][]) {
  const folder = scratch();
  const [state, counts] = [join(folder, 'state'), join(folder, 'counts.ndjson')];
  for (const [size, options] of runs) {
    const inputs = { events: memoryLog('events', partitions.map(messages), { pauses: true }) };
    await start('run', scored(size), { inputs, outputs: { counts }, state, idle: 'forever', ...options }).done;
  }
  return parseLines(readFileSync(counts, 'utf8'));
}

test('what has passed apply at a cut does not depend on the batches', async () => {
  const times = [[1, 2, 6, 11, 45]];
  for (const batchSize of [1, 1000]) {
    expect(await countsOf(times, [[5, { batchSize }]])).toEqual([
      [0, 2],
      [5, 1],
      [10, 1],
    ]);
  }
});

test('a rebuild behind an apply whose lane reads several partitions is refused, until a rescale', async () => {
  const partitions = [
    [1, 45],
    [2, 46],
  ];
  const [first, resized] = [
    [5, { lanes: 1 }],
    [50, { upgrade: true }],
  ] as [number, object][];
  await expect(countsOf(partitions, [first, resized])).rejects.toThrow(/behind apply-1.*\n.*--rebuild apply-1/);
  expect(
    await countsOf(partitions, [first, [5, { upgrade: true, lanes: 2 }], [50, { upgrade: true, lanes: 2 }]]),
  ).toEqual([[0, 2]]);
});

test('a query that waits for an open session in one lane is answered whole after a rescale', async () => {
  const times = {
    format: 'times/1',
    create: () => [],
    add: (all: any, { t }: any) => [...all, t],
    remove: (all: any) => all.slice(1),
    answer: (all: any) => all,
  };
  const asking = pipeline({
    name: 'asking',
    flow: () => {
      const events = from<{ t: number }>('events', { time: 't', grace: 6 });
      const answers = events
        .window(session(3))
        .index(times as any, { name: 'times' })
        .ask(events);
      return { answers: answers.map(({ answers }) => answers.flatMap(({ answer }) => answer)) };
    },
  });
  for (const lanes of [2, 3, 4]) {
    const [state, answers] = [scratch(), join(scratch(), 'answers.ndjson')];
    for (const [all, options] of [
      [[8, 15], { lanes: 3 }],
      [[8, 15, 12], { lanes, upgrade: true, rebuild: ['times'] }],
    ] as const) {
      const events = memoryLog('events', [messages([...all])], { pauses: all.length === 2 });
      await start('run', asking, { inputs: { events }, outputs: { answers }, state, idle: 'forever', ...options }).done;
    }
    expect(parseLines(readFileSync(answers, 'utf8'))).toEqual([[8], [8, 12], [8, 12, 15]]);
  }
});

test('a file that takes the place of the only input gives all its windows', async () => {
  const folder = scratch();
  const [state, counts] = [join(folder, 'state'), join(folder, 'counts.ndjson')];
  for (const [name, times] of Object.entries({ old: [1, 11], new: [21, 22, 31, 41] })) {
    const flow = () => ({ counts: from<{ t: number }>(name, { time: 't' }).window(tumbling(10)).count() });
    const inputs = { [name]: memoryLog(name, [messages(times)], { pauses: true }) };
    await start('run', pipeline({ name: 'p', flow }), { inputs, outputs: { counts }, state, upgrade: true }).done;
  }
  expect(parseLines(readFileSync(counts, 'utf8'))).toEqual([1, 2, 1]);
});

test('another time for an input is refused, and leaves the state to the earlier file', async () => {
  const folder = scratch();
  const [state, counts] = [join(folder, 'state'), join(folder, 'counts.ndjson')];
  const runBy = (time: 'sent' | 'made', size: number, times: number[]) => {
    const flow = () => ({
      counts: from<{ sent: number; made: number }>('events', { time }).window(tumbling(size)).count(),
    });
    const records = times.map((made) => ({ value: { made, sent: made + 100 } }));
    const inputs = { events: memoryLog('events', [records], { pauses: true }) };
    return start('run', pipeline({ name: 'p', flow }), { inputs, outputs: { counts }, state, upgrade: true }).done;
  };
  await runBy('sent', 10, [1, 11]);
  await expect(runBy('made', 20, [1, 11, 12, 21])).rejects.toThrow(/"events" has another time.*\n.*empty --state/);
  await runBy('sent', 20, [1, 11, 12, 21]);
  expect(parseLines(readFileSync(counts, 'utf8'))).toEqual([1, 3]);
});

test('a row that was written while its table had no ttl outlives the expiry of the row before it', async () => {
  const folder = scratch();
  const [state, seen] = [join(folder, 'state'), join(folder, 'seen.ndjson')];
  const keyed = (name: string) => from<{ t: number }>(name, { time: 't' }).keyBy(({ t }) => t % 2);
  for (const [run, ttl] of [100, undefined, 100].entries()) {
    const flow = () => ({ seen: keyed('a').leftJoin(keyed('b').toTable({ ttl }), (_, row) => row?.t ?? 'none') });
    const logOf = (name: string, times: number[]) =>
      memoryLog(name, [messages(times.slice(0, run + 1))], { pauses: run < 2 });
    const inputs = { a: logOf('a', [10, 500, 510]), b: logOf('b', [0, 490, 505]) };
    await start('run', pipeline({ name: 'p', flow }), { inputs, outputs: { seen }, state, upgrade: true }).done;
  }
  expect(parseLines(readFileSync(seen, 'utf8'))).toEqual([0, 490, 490]);
});
