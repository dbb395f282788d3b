// Several instances of one application: how lanes move, and what crosses between them.
import { from, pipeline, z } from 'thalweg';
import { describe, expect, it, onTestFinished } from 'vitest';
import wordCount from '../../../pipelines/word-count.ts';
import { connectKafka } from '../../../src/connectors/kafka/index.ts';
import { range, sharedClient } from '../../connectors/kafka/client.ts';
import { eventually } from '../../support/eventually.ts';
import { createTopic, hasKafka, produceRows, readCommitted, readRows, uniqueName } from '../../support/kafka.ts';
import { instanceOf, wordAppOn } from './word-app.ts';

/** Each key's records must reach its state in order, and once. */
const numbering = pipeline({
  name: 'numbering',
  flow: () => ({
    numbered: from('events', { schema: z.object({ id: z.number(), ts: z.number() }), time: 'ts' })
      .keyBy(({ id }) => id % 7)
      .stateful({
        initial: () => 0,
        onRecord: ({ id }, step) => [{ id, number: step.state++ }],
      }),
  }),
});

describe.skipIf(!hasKafka)('instances', () => {
  const shared = sharedClient();

  async function numberingApp(partitions: number) {
    const [app, topic] = [uniqueName(), await createTopic(partitions)];
    const bindings = { inputs: { events: `kafka:${topic}` }, outputs: { numbered: `kafka:${app}-out` } };
    let sent = 0;
    const send = (count: number) => {
      const rows = range(count).map(() => ({ id: sent, ts: ++sent }));
      return produceRows(topic, rows, ({ id }) => ({ partition: id % partitions }));
    };
    /** All but the last few, which wait for the watermark. */
    const check = () =>
      eventually(async () => {
        const rows = (await readRows(`${app}-out`)).sort((a, b) => a.id - b.id);
        expect(rows).toEqual(range(sent - partitions + 1).map((id) => ({ id, number: Math.floor(id / 7) })));
      });
    const start = (more = {}) =>
      instanceOf(numbering, { brokers: shared.brokers, app, ...bindings, idle: 'forever', ...more });
    return { app, send, check, start };
  }

  it('keep every key in order while lanes move between memory and the topic, with no commit lost', async () => {
    const { app, send, check, start } = await numberingApp(4);
    let feeding = true;
    const feed = (async () => {
      while (feeding) await send(20);
    })();
    onTestFinished(() => {
      feeding = false;
    });
    const first = start({ standby: 1 });
    await eventually(() => expect(first.lanes()).toHaveLength(4));
    const second = start();
    await eventually(() => expect([first.lanes()?.length, second.lanes()?.length]).toEqual([2, 2]));
    await eventually(() =>
      expect(second.view()?.cluster?.()).toMatchObject({ standbys: [{ warm: true }, { warm: true }] }),
    );
    expect(second.view()?.reachable()).toBe(true);
    await first.stop();
    await eventually(() => expect(second.lanes()).toHaveLength(4));
    feeding = false;
    await feed;
    await check();
    expect([...first.said, ...second.said].filter((line) => /last commit|rebuilt/.test(line))).toEqual([]);

    // Alone again, it goes back to memory, and purges what had crossed.
    const { admin } = shared.kafka;
    const ends = await admin.offsets(`${app}-repartition`, 'high');
    await send(20);
    await check();
    await second.stop();
    expect(Math.min(...ends)).toBeGreaterThan(0);
    expect(await admin.offsets(`${app}-repartition`, 'high')).toEqual(ends);
    expect(await admin.offsets(`${app}-repartition`, 'earliest')).toEqual(ends);
  });

  it('tell each other their progress in one message, however many lanes they have', async () => {
    const { app, send, check, start } = await numberingApp(8);
    const both = [start(), start()];
    await eventually(() => expect(both.map(({ lanes }) => lanes()?.length)).toEqual([4, 4]));
    const before = await shared.kafka.admin.offsets(`${app}-repartition`, 'high');
    await send(16);
    await check();
    const messages = (await readCommitted(`${app}-repartition`)).filter(
      ({ partition, offset }) => offset >= before[partition],
    );
    const reported = new Set(messages.filter(({ headers }) => headers.generation).map(({ partition }) => partition));
    expect(reported).toEqual(new Set(both.map(({ lanes }) => lanes()?.[0])));
  });

  it('wait, and say so, while the group is held by an earlier release', async () => {
    const { app, options, say, counts } = await wordAppOn(shared.brokers);
    const earlier = await connectKafka({ brokers: shared.brokers }, { clientId: 'thalweg-elsewhere-1' });
    onTestFinished(() => earlier.close());
    const channel = earlier.groupChannel(app);
    const protocols = [{ name: 'thalweg-lanes-1', metadata: Buffer.alloc(10) }];
    const joined = await channel.join({
      memberId: '',
      sessionTimeout: 120_000,
      rebalanceTimeout: 120_000,
      protocolType: 'consumer',
      protocols,
    });
    await channel.sync({ ...joined, assignments: [] });

    await say('a');
    const instance = instanceOf(wordCount, options);
    await eventually(() => expect(instance.said.join()).toMatch(/another release of Thalweg.*waits until/));
    expect(await counts()).toEqual({});
    await channel.leave(joined.memberId);
    await eventually(async () => expect(await counts()).toEqual({ a: 2 }));
  });
});
