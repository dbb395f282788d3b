// Java's own producer places the keys here.
import { from, pipeline, run, tumbling, z } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { laneFinder } from '../../../src/engine/kafka/application/placement.ts';
import { range, sharedClient } from '../../connectors/kafka/client.ts';
import { createTopic, hasKafka, produceRows, readCommitted, readRows, uniqueName } from '../../support/kafka.ts';

const counting = (partitioned: boolean) =>
  pipeline({
    name: 'counting',
    flow: () => ({
      counts: from('events', { key: z.string(), schema: z.object({ ts: z.number() }), time: 'ts', partitioned })
        .window(tumbling(10))
        .count()
        .map((count, { key }) => `${key} ${count}`),
    }),
  });

it('a partitioned input needs a key', () => {
  expect(() => from('events', { partitioned: true })).toThrow(/partitioned, but has no key/);
});

describe.skipIf(!hasKafka)('keys on Kafka', () => {
  const shared = sharedClient();

  async function keyedApp(partitions: number) {
    const [app, topic] = [uniqueName(), await createTopic(partitions)];
    const bindings = { inputs: { events: `kafka:${topic}` }, outputs: { counts: `kafka:${app}-out` } };
    const options = { brokers: shared.brokers, app, ...bindings, untilEnd: true, idle: 'forever' as const };
    return {
      app,
      topic,
      send: (key: string, times: number[], partition?: number) =>
        produceRows(
          topic,
          times.map((ts) => ({ ts })),
          () => ({ key, partition }),
        ),
      runWith: (partitioned: boolean, more = {}) => run(counting(partitioned), { ...options, ...more }).done,
    };
  }

  it('are in the lane that reads their partition, whatever the number of lanes', async () => {
    const topic = await createTopic(6);
    const keys = [...range(40), ...range(40).map((index) => `ü-${index}`)];
    await produceRows(topic, keys, (key) => ({ key: String(key) }));
    const messages = await readCommitted(topic);
    for (const lanes of [2, 4, 6]) {
      const laneOf = laneFinder({ partitions: 6, spreads: false }, lanes);
      expect(messages.map(({ value }) => laneOf(JSON.parse(value)))).toEqual(
        messages.map(({ partition }) => partition % lanes),
      );
    }
  });

  it('of a partitioned input are not shuffled, and wait only for their own partition', async () => {
    const { app, send, runWith } = await keyedApp(4);
    await send('a', [1, 2, 11]);
    await runWith(true);
    expect(await readRows(`${app}-out`)).toEqual(['a 2']);
    expect(await shared.kafka.admin.describe(`${app}-repartition`)).toBeUndefined();
  });

  it('in the wrong partition stop the run, which goes on without the promise', async () => {
    const { app, topic, send, runWith } = await keyedApp(2);
    await expect(runWith(true, { lanes: 3 })).rejects.toThrow(/2 partitions don't match 3 lanes/);
    for (const partition of [0, 1]) await send('a', [1, 11], partition);
    await expect(runWith(true)).rejects.toThrow(
      new RegExp(`topic ${topic}, partition 1, offset 0.*key "a" in partition 1`),
    );
    await runWith(false);
    expect(await readRows(`${app}-out`)).toEqual(['a 2']);
  });
});
