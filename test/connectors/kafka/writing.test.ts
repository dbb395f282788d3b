import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { END_OF_TIME } from '../../../src/base/values.ts';
import { connectKafka, FencedError, type Kafka, topicDestination } from '../../../src/connectors/kafka/index.ts';
import { COMPRESSIONS } from '../../../src/connectors/kafka/records/compression.ts';
import type { OutputRecord } from '../../../src/connectors/log.ts';
import { hasKafka, produce, readCommitted, readRows, uniqueName } from '../../support/kafka.ts';
import { newTopic, range, record, sharedClient } from './client.ts';

async function write(kafka: Kafka, pattern: string, records: OutputRecord[], partitions?: number) {
  const writer = await topicDestination(kafka, pattern, { settings: {}, partitions }).open({
    mark: undefined,
    durable: false,
  });
  await writer.write(records);
  await writer.prepare(true);
}

const settled = (kafka: Kafka, topic: string) =>
  vi.waitFor(
    async () => expect(await kafka.admin.offsets(topic, 'stable')).toEqual(await kafka.admin.offsets(topic, 'high')),
    { timeout: 30_000, interval: 20 },
  );

describe.skipIf(!hasKafka)('writing a topic', () => {
  const shared = sharedClient();

  it.each(COMPRESSIONS)("is read back by Java's consumer with %s, in batches under the limit", async (compression) => {
    const kafka = await connectKafka({ brokers: shared.brokers, compression });
    onTestFinished(() => kafka.close());
    const topic = await newTopic(kafka, 1, { 'max.message.bytes': 100_000 });
    const rows = range(3000).map((index) => ({ index, text: `😀${'é'.repeat(index % 200)}` }));
    await write(
      kafka,
      topic,
      rows.map((row) => record(row)),
    );
    const messages = await readCommitted(topic);
    expect(messages.map(({ value }) => JSON.parse(value as string))).toEqual(rows);
    expect(messages.map(({ offset }) => offset)).toEqual(range(3000));
  });

  it("puts each key where Java's producer puts it", async () => {
    const keys = ['', 'ü', '😀', 'k'.repeat(300), ...range(200).map((index) => `key-${index ** 3}`)];
    const [ours, java] = [await newTopic(shared.kafka, 7), await newTopic(shared.kafka, 7)];
    await write(
      shared.kafka,
      ours,
      keys.map((key) => record(1, { key })),
    );
    await produce(
      java,
      keys.map((key) => ({ key, value: '1' })),
    );
    const places = async (topic: string) => (await readCommitted(topic)).map(({ key, partition }) => [key, partition]);
    expect(await places(ours)).toEqual(await places(java));
  });

  it('writes keys, headers, times and tombstones, and no time that Kafka would refuse', async () => {
    const [topic, before] = [uniqueName(), Date.now()];
    await write(shared.kafka, topic, [
      record({ big: 2n ** 60n }, { key: ['a', 1], time: 1234, headers: { trace: 'é' } }),
      record(null, { key: 7, time: END_OF_TIME - 1 }),
      record('text', { time: 0 }),
    ]);
    const messages = await readCommitted(topic);
    expect(messages).toMatchObject([
      { key: '["a",1]', value: '{"big":1152921504606846976}', timestamp: 1234, headers: { trace: 'é' } },
      { key: '7', value: null },
      { key: null, value: '"text"' },
    ]);
    for (const { timestamp } of messages.slice(1)) expect(timestamp >= before && timestamp <= Date.now()).toBe(true);
  });

  it('keeps unkeyed records in the order of the partition that they came from', async () => {
    const topic = uniqueName();
    await write(
      shared.kafka,
      topic,
      range(9).map((row) => record(row, { partition: row % 3 })),
      2,
    );
    expect(await readRows(topic)).toEqual([0, 2, 3, 5, 6, 8, 1, 4, 7]);
  });

  it('creates a topic for each route, and refuses a route that makes no name', async () => {
    const stem = uniqueName();
    await write(
      shared.kafka,
      `${stem}.{route}`,
      range(4).map((row) => record(row, { route: row % 2 ? 'odd' : 'even' })),
    );
    expect([await readRows(`${stem}.even`), await readRows(`${stem}.odd`)]).toEqual([
      [0, 2],
      [1, 3],
    ]);
    await expect(write(shared.kafka, `${stem}.{route}`, [record(1, { route: 'a b' })])).rejects.toThrow(
      /The route "a b"/,
    );
    await expect(write(shared.kafka, '{route}', [record(1, { route: '__mine' })])).rejects.toThrow(/can't be the name/);
    await expect(write(shared.kafka, `${stem}.{route}`, [record(1)])).rejects.toThrow(/has no route/);
  });

  it('takes a message as large as the topic allows, and says so of a larger one', async () => {
    const topic = await newTopic(shared.kafka, 1, { 'max.message.bytes': 2_000_000 });
    const outbox = shared.kafka.outbox();
    const box = await outbox.topic(topic);
    box.add(0, 'small', 'v', 1);
    box.add(0, 'k', 'v'.repeat(box.maxRecordBytes - 1), 1);
    expect(() => box.add(0, 'model', 'v'.repeat(2_000_000), 1)).toThrow(
      `A message with the key "model" has 2,000,005 bytes, but topic ${topic} takes at most 1,999,907.`,
    );
    await (await shared.kafka.idempotentWriter()).send(outbox);
    expect((await readCommitted(topic)).map(({ value }) => value?.length)).toEqual([1, box.maxRecordBytes - 1]);
  });

  it('says that a compacted topic needs keys', async () => {
    const topic = await newTopic(shared.kafka, 1, { 'cleanup.policy': 'compact' });
    await expect(write(shared.kafka, topic, [record(1)])).rejects.toThrow(
      /is compacted, so it takes no message without a key/,
    );
  });

  it('warns once of messages that are older than the topic keeps', async () => {
    const warnings: string[] = [];
    const kafka = await connectKafka({ brokers: shared.brokers }, { warn: (message) => warnings.push(message) });
    onTestFinished(() => kafka.close());
    const topic = await newTopic(kafka, 1, { 'retention.ms': 604_800_000 });
    await write(kafka, topic, [record(1)]);
    expect(warnings).toEqual([]);
    for (const _ of range(2)) await write(kafka, topic, [record(1, { time: 1e12 }), record(2, { time: 1e12 })]);
    expect(warnings).toEqual([expect.stringMatching(/keeps messages for 7d, and is being sent one of 2001-09-09/)]);
  });

  it('commits records and offsets together, one transaction after another', async () => {
    const { kafka } = shared;
    const [topic, groupId, outbox] = [await newTopic(kafka, 2), uniqueName(), kafka.outbox()];
    const [box, writer] = [
      await outbox.topic(topic),
      await kafka.transactionalWriter(uniqueName(), { timeout: 60_000 }),
    ];
    for (const round of range(20)) {
      for (const partition of [0, 1, 1]) box.add(partition, null, String(round), 1);
      const { ends } = await writer.commit(outbox, { groupId, offsets: [{ topic, partition: 0, offset: round }] });
      expect([...(ends.get(topic) ?? [])].sort()).toEqual([
        [0, 2 * round + 1],
        [1, 3 * round + 2],
      ]);
    }
    await writer.commit(outbox);
    await writer.commit(outbox, { groupId, offsets: [{ topic, partition: 1, offset: 2 ** 40 }] });
    expect(await readRows(topic)).toEqual([...range(20), ...range(40).map((index) => index >> 1)]);
    await vi.waitFor(async () => {
      const offsets = await kafka.admin.groupOffsets(groupId);
      expect(offsets.sort((a, b) => a.partition - b.partition).map(({ offset }) => offset)).toEqual([19, 2 ** 40]);
    }, 30_000);
  });

  it.each(COMPRESSIONS.slice(1))('leaves room for a topic that packs noise with %s', async (compression) => {
    const { kafka } = shared;
    const topic = await newTopic(kafka, 1, { 'compression.type': compression, 'max.message.bytes': 400_000 });
    const outbox = kafka.outbox();
    const box = await outbox.topic(topic);
    box.add(0, null, randomBytes(box.maxRecordBytes), Date.now());
    for (const _ of range(2000)) box.add(0, null, randomBytes(400), Date.now());
    await (await kafka.idempotentWriter()).send(outbox);
    expect(await kafka.admin.offsets(topic, 'high')).toEqual([2001]);
  });

  it('stamps a message with the oldest time that its topic takes, and says so once', async () => {
    const warnings: string[] = [];
    const kafka = await connectKafka({ brokers: shared.brokers }, { warn: (message) => warnings.push(message) });
    onTestFinished(() => kafka.close());
    const [hour, now] = [3_600_000, Date.now()];
    const topic = await newTopic(kafka, 1, { 'message.timestamp.before.max.ms': hour });
    const times = [1, now - 2 * hour, now - hour / 2];
    await write(
      kafka,
      topic,
      times.map((time) => record(time, { time })),
    );
    const [first, second, third] = (await readCommitted(topic)).map(({ timestamp }) => timestamp);
    expect([first > now - hour, second, third]).toEqual([true, first, times[2]]);
    expect(first).toBeLessThan(third);
    expect(warnings).toEqual([expect.stringMatching(/as old as 1970.*message.timestamp.before.max.ms/)]);
  });

  it('fences the earlier owner of an id, and aborts what it had sent', async () => {
    const { kafka } = shared;
    const [topic, id, outbox] = [await newTopic(kafka), uniqueName(), kafka.outbox()];
    const box = await outbox.topic(topic);
    const zombie = await kafka.transactionalWriter(id, { timeout: 60_000 });
    box.add(0, null, '"zombie"', 1);
    await zombie.send(outbox);

    const owner = await kafka.transactionalWriter(id, { timeout: 60_000 });
    box.add(0, null, '"zombie"', 1);
    await expect(zombie.commit(outbox)).rejects.toThrow(FencedError);
    await expect(zombie.commit(outbox)).rejects.toThrow(FencedError);
    box.add(0, null, '"owner"', 1);
    await owner.commit(outbox);
    await kafka.transactionalWriter(id);
    box.add(0, null, '"zombie"', 1);
    await expect(owner.commit(outbox)).rejects.toThrow(FencedError);
    await settled(kafka, topic);
    expect(await readRows(topic)).toEqual(['owner']);
  });
});
