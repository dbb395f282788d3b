// A broker that is cut off from the controller goes on answering as a leader, with no error.
import { expect, it, onTestFinished } from 'vitest';
import { connectKafka } from '../../../src/connectors/kafka/index.ts';
import { LeaderTable } from '../../../src/connectors/kafka/leaders.ts';
import { hasKafka, produce, startCluster } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { newTopic, range } from './client.ts';

function leaderAfter(...answers: { id?: string; leader: number; epoch: number }[]) {
  const table = new LeaderTable();
  const brokers = new Map([1, 2].map((node) => [node, { host: 'broker', port: node }]));
  for (const { id = 'first', ...partition } of answers) {
    const partitions = [{ ...partition, replicas: [1, 2] }];
    table.track('t');
    table.learn({ brokers, controller: 1, topics: [{ error: 0, name: 't', id, partitions }] });
  }
  return table.leader({ topic: 't', partition: 0 })?.address.port;
}

it('believes the highest leader epoch, whichever broker answers last', () => {
  expect(leaderAfter({ leader: 1, epoch: 3 }, { leader: 2, epoch: 4 })).toBe(2);
  expect(leaderAfter({ leader: 2, epoch: 4 }, { leader: 1, epoch: 3 })).toBe(2);
  expect(leaderAfter({ leader: -1, epoch: 4 }, { leader: 1, epoch: 3 })).toBeUndefined();
});

it('starts the epochs again for a topic that was created again, or has no id to tell', () => {
  expect(leaderAfter({ leader: 2, epoch: 4 }, { id: 'second', leader: 1, epoch: 0 })).toBe(1);
  expect(leaderAfter({ id: '', leader: 2, epoch: 4 }, { id: '', leader: 1, epoch: 0 })).toBe(1);
});

it.runIf(hasKafka && LONG)(
  "finds a deposed leader's successor, for a partition's end and for its records",
  async () => {
    const config = { 'min.insync.replicas': 1, 'broker.session.timeout.ms': 4000, 'broker.heartbeat.interval.ms': 500 };
    const cluster = await startCluster({ nodes: 2, separateController: true, heap: '400m', config });
    onTestFinished(() => cluster.stop());
    const [deposed, successor] = cluster.nodes;
    const [asking, reading] = await Promise.all(range(2).map(() => connectKafka({ brokers: deposed.address })));
    onTestFinished(async () => void (await Promise.all([asking.close(), reading.close()])));
    // Each broker leads one of the two partitions.
    const topic = await newTopic(asking, 2);
    const send = (value: string) =>
      produce(
        topic,
        range(2).map((partition) => ({ partition, value })),
        { brokers: successor.address, settings: { 'request.timeout.ms': 2000, 'metadata.max.age.ms': 500 } },
      );
    const cursors = range(2).map((partition) => reading.openPartition(topic, partition, { from: 0 }));
    const next = () => Promise.all(cursors.map(async (cursor) => String((await cursor.read(1))?.value(0))));
    await send('before');
    expect(await next()).toEqual(['before', 'before']);
    expect(await asking.admin.offsets(topic, 'high')).toEqual([1, 1]);

    deposed.cutOff();
    await new Promise((resolve) => setTimeout(resolve, 8000));
    await send('after');
    expect(await asking.admin.offsets(topic, 'high')).toEqual([2, 2]);
    expect(await next()).toEqual(['after', 'after']);
  },
  300_000,
);
