// It takes a few minutes, so it runs only with THALWEG_LONG=1.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { askJava } from '../../../scripts/kafka/peer.js';
import { connectKafka, DoubtError, FencedError } from '../../../src/connectors/kafka/index.ts';
import { hasKafka, readRows, startCluster, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { newTopic, range } from './client.ts';

const PARTITIONS = 6;

it.runIf(hasKafka && LONG)(
  'loses and doubles nothing while leaders and coordinators move and die',
  async () => {
    const cluster = await startCluster({ nodes: 3, heap: '400m' });
    onTestFinished(() => cluster.stop());
    const { brokers } = cluster;
    const kafka = await connectKafka({ brokers });
    onTestFinished(() => kafka.close());
    const [plain, transacted, id] = [
      await newTopic(kafka, PARTITIONS),
      await newTopic(kafka, PARTITIONS),
      uniqueName(),
    ];
    let calm = false;

    const fill = async (topic: string, round: number) => {
      const outbox = kafka.outbox();
      const box = await outbox.topic(topic);
      for (const partition of range(PARTITIONS)) box.add(partition, null, String(round), 1);
      await sleep(30);
      return outbox;
    };
    const writePlainly = async () => {
      const writer = await kafka.idempotentWriter();
      let round = 0;
      while (!calm) await writer.send(await fill(plain, round++));
      return round;
    };
    const writeInTransactions = async () => {
      for (;;) {
        const writer = await kafka.transactionalWriter(id);
        // As a lane does after a doubt, it asks Kafka how far it got.
        let round = (await readRows(transacted, { brokers })).length / PARTITIONS;
        try {
          for (; !calm; round++) {
            const offsets = [{ topic: plain, partition: 0, offset: round }];
            await writer.commit(await fill(transacted, round), { groupId: id, offsets });
          }
          await kafka.transactionalWriter(id);
          return round;
        } catch (error) {
          if (!(error instanceof DoubtError || error instanceof FencedError)) throw error;
        }
      }
    };
    const follow = (topic: string) =>
      range(PARTITIONS).map((partition) => {
        const [cursor, seen] = [kafka.openPartition(topic, partition, { from: 0 }), [] as number[]];
        void (async () => {
          for (let some = await cursor.read(99); some; some = await cursor.read(99)) {
            for (const index of range(some.count)) seen.push(Number(some.value(index)));
          }
        })();
        return seen;
      });
    const disturb = async () => {
      for (const [index, signal] of (['SIGKILL', 'SIGTERM', 'SIGKILL'] as const).entries()) {
        await sleep(5000);
        await cluster.nodes[index].restart(signal, 12_000);
        await sleep(3000);
        await askJava({ action: 'elect', brokers });
      }
      await sleep(3000);
      calm = true;
    };

    const seen = [follow(plain), follow(transacted)];
    const rounds = await Promise.all([writePlainly(), writeInTransactions(), disturb()]);
    for (const [index, topic] of [plain, transacted].entries()) {
      const expected = range(PARTITIONS).map(() => range(rounds[index] as number));
      expect(rounds[index]).toBeGreaterThan(20);
      expect(await readRows(topic, { brokers })).toEqual(expected.flat());
      await expect.poll(() => seen[index], { timeout: 30_000 }).toEqual(expected);
    }
  },
  600_000,
);
