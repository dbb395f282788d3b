// `--upgrade` of a run on files, and of models that are fitted on the stream.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, tumbling } from 'thalweg';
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
