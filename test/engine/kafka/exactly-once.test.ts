// windowed-totals on a topic of four partitions, against the oracle. Java's clients write the input and judge the output.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { replay, run } from 'thalweg';
import { describe, expect, it } from 'vitest';
import totalsPipeline from '../../../pipelines/windowed-totals.ts';
import { events } from '../../../src/generators/events.ts';
import { sharedClient } from '../../connectors/kafka/client.ts';
import { byWindowAndKey, windowedTotals } from '../../oracles/windowed-totals.ts';
import { createTopic, hasKafka, produceRows, readRows, uniqueName } from '../../support/kafka.ts';
import { underKills } from '../../support/kills.ts';
import { LONG } from '../../support/long.ts';
import { scratch } from '../../support/scratch.ts';

async function topicOfEvents(count: number) {
  const rows = [...events(7, count, { keys: 9, step: 900, disorder: 40_000 })];
  const topic = await createTopic(4);
  await produceRows(topic, rows, (_, index) => ({ partition: index % 4 }));
  const partitions = [0, 1, 2, 3].map((partition) => rows.filter((_, index) => index % 4 === partition));
  const { totals, late } = windowedTotals(partitions, 60_000, 5000);
  const watermark = Math.min(...partitions.map((own) => own.reduce((most, { ts }) => Math.max(most, ts), 0))) - 5000;
  return { input: `kafka:${topic}`, totals, closed: totals.filter(({ end }) => end <= watermark), late };
}

describe.skipIf(!hasKafka)('windowed-totals on four partitions', () => {
  const shared = sharedClient();

  it.each([1, 7, 10_000])('equals the oracle in batches of %i, and so does its replay', async (batchSize) => {
    const { input, totals, closed, late } = await topicOfEvents(batchSize === 1 ? 160 : 600);
    const app = uniqueName();
    const options = { brokers: shared.brokers, app, inputs: { events: input }, batchSize, idle: 'forever' as const };
    await run(totalsPipeline, { ...options, outputs: { totals: `kafka:${app}-out` }, untilEnd: true }).done;
    expect((await readRows(`${app}-out`)).sort(byWindowAndKey)).toEqual(closed);
    expect(await readRows(`${app}-late`)).toHaveLength(late.length);
    expect([closed.length > 5, late.length > 2]).toEqual([true, true]);

    const [offsets, replayed] = [await shared.kafka.admin.groupOffsets(app), [] as any[]];
    for await (const row of replay(totalsPipeline, options).output('totals')) replayed.push(row);
    expect(replayed.sort(byWindowAndKey)).toEqual(totals);
    expect(await shared.kafka.admin.groupOffsets(app)).toEqual(offsets);
  });

  const kills = LONG ? 30 : 3;
  it.each(['kept', 'deleted'])(
    `loses, doubles and changes no row in ${kills} kills, with its state directory %s`,
    { timeout: 900_000 },
    async (fate) => {
      const { input, closed, late } = await topicOfEvents(1500 * kills);
      await underKills(kills, () => {
        const [app, cwd] = [uniqueName(), scratch()];
        const kafka = ['--brokers', shared.brokers, '--app', app, '--until-end', '--idle', 'forever'];
        const args = ['run', 'windowed-totals', '--in', input, '--out', `kafka:${app}-out`, ...kafka];
        return {
          get args() {
            if (fate === 'deleted') rmSync(join(cwd, 'state'), { recursive: true, force: true });
            return [...args, '--state', 'state', '--batch-size', '200'];
          },
          call: { cwd },
          progress: async () => JSON.stringify(await shared.kafka.admin.groupOffsets(app)),
          async verify() {
            expect((await readRows(`${app}-out`)).sort(byWindowAndKey)).toEqual(closed);
            expect(await readRows(`${app}-late`)).toHaveLength(late.length);
          },
        };
      });
    },
  );
});
