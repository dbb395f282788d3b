import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { connectKafka, OffsetGoneError, openTopicLog } from '../../../src/connectors/kafka/index.ts';
import { COMPRESSIONS } from '../../../src/connectors/kafka/records/compression.ts';
import { Undecodable } from '../../../src/formats/undecodable.ts';
import { growTopic, hasKafka, produce, produceRows, readCommitted, transact, uniqueName } from '../../support/kafka.ts';
import { newTopic, range, readMessages, readValues, sharedClient } from './client.ts';

const SOON = { timeout: 30_000, interval: 20 };

describe.skipIf(!hasKafka)('reading a topic', () => {
  const shared = sharedClient();

  it.each(COMPRESSIONS)("gives what Java's producer wrote with %s, as Java's consumer does", async (codec) => {
    const topic = await newTopic(shared.kafka, 2);
    const messages = range(2000).map((index) => ({
      key: index % 7 === 0 ? null : index % 5 === 0 ? '\0\0\0\0' : `kéy-${index % 50}`,
      value: index % 11 === 0 ? null : `${index} ${'∑x'.repeat(index % 90)}`,
      timestamp: 1_700_000_000_000 - (index % 3) * 9e10 + index,
      headers: (index % 13 === 0 ? { trace: `t${index}`, ünï: '' } : {}) as Record<string, string>,
    }));
    // This one unpacks to far more than twenty times its size.
    messages.push({ key: 'same', value: 'a'.repeat(3_000_000), timestamp: 5, headers: {} });
    const settings = { 'compression.type': codec, 'batch.size': 100_000, 'max.request.size': 4_000_000 };
    await produce(topic, codec === 'none' ? messages.slice(0, -1) : messages, { settings });
    const ours = await readMessages(shared.kafka, topic, { limit: 97 });
    expect(ours).toHaveLength(codec === 'none' ? 2000 : 2001);
    expect(ours).toEqual(await readCommitted(topic));
  });

  it('drops overlapping aborted transactions, from whichever offset it starts', async () => {
    const topic = await newTopic(shared.kafka);
    const [a, b, c] = [uniqueName(), uniqueName(), uniqueName()];
    const write = (id: string, value: string, end?: 'commit' | 'abort') =>
      transact(
        topic,
        id,
        [
          { key: '\0\0\0\0', value },
          { key: '\0\0\0\x01', value },
        ],
        end,
      );
    await write(a, 'aborted');
    await write(b, 'aborted');
    await write(c, 'kept 1');
    await write(b, 'aborted', 'abort');
    await write(b, 'kept 2', 'commit');
    await produce(topic, [{ key: '\0\0\0\0', value: 'kept 3' }]);
    await write(a, 'aborted', 'abort');
    await write(c, 'kept 4', 'commit');
    await write(a, 'aborted', 'abort');
    await vi.waitFor(async () => expect(await shared.kafka.admin.offsets(topic, 'stable')).toEqual([22]), SOON);

    const java = await readCommitted(topic);
    expect(java.map(({ value }) => value?.at(-1)).join('')).toBe('1122344');
    for (const from of range(22)) {
      expect(await readMessages(shared.kafka, topic, { from })).toEqual(java.filter(({ offset }) => offset >= from));
    }
  });

  it('is not caught up, and shows nothing, while a transaction is open', async () => {
    const [topic, id] = [await newTopic(shared.kafka), uniqueName()];
    await transact(topic, id, [{ value: 'a' }]);
    const cursor = shared.kafka.openPartition(topic, 0, { from: 0 });
    const reading = cursor.read(10);
    await vi.waitFor(() => expect(cursor.lag()).toBe(1), SOON);
    expect([cursor.caughtUp(), cursor.position]).toEqual([false, 0]);
    await transact(topic, id, [], 'commit');
    expect((await reading)?.value(0)?.toString()).toBe('a');
    expect([cursor.caughtUp(), cursor.position]).toEqual([true, 2]);

    const waiting = cursor.read(10);
    cursor.close();
    expect(await waiting).toBeUndefined();
  });

  it('is not caught up while its last slice is on its way to the caller', async () => {
    const topic = await newTopic(shared.kafka);
    await produceRows(topic, range(2));
    const log = await openTopicLog(shared.kafka, topic, { settings: {} });
    const reader = log.open(0);
    await reader.read(1);
    const last = reader.read(1);
    expect(reader.caughtUp()).toBe(false);
    expect((await last)?.values).toEqual([1]);
    expect(reader.caughtUp()).toBe(false);
    const waiting = reader.read(1);
    await vi.waitFor(() => expect(reader.caughtUp()).toBe(true), SOON);
    await log.close();
    await waiting;
  });

  it('stops at offsets that are gone, and says how many', async () => {
    const topic = await newTopic(shared.kafka);
    await produceRows(topic, range(1500));
    await shared.kafka.admin.deleteRecords(topic, { 0: 1400 });
    const error = await shared.kafka
      .openPartition(topic, 0, { from: 100 })
      .read(1)
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OffsetGoneError);
    expect(error.message).toContain(`Topic ${topic}, partition 0: 1,300 records are gone.`);
    expect((await readValues(shared.kafka, topic)).values).toEqual(range(1500).slice(1400));
    await expect(shared.kafka.openPartition(topic, 0, { from: 2000 }).read(1)).rejects.toThrow(/ends at offset 1500/);
  });

  it('fetches only a little ahead for a partition that is not read, and serves the others meanwhile', async () => {
    const topic = await newTopic(shared.kafka, 2);
    const outbox = shared.kafka.outbox();
    const box = await outbox.topic(topic);
    for (const index of range(24_000)) box.add(index % 2, null, 'x'.repeat(1000), 1);
    await (await shared.kafka.idempotentWriter()).send(outbox);

    const [paused, busy, twin] = [0, 1, 1].map((each) =>
      shared.kafka.openPartition(topic, each, { from: 0, until: 12_000 }),
    );
    const count = async (cursor: typeof busy) => {
      let total = 0;
      for (let some = await cursor.read(500); some; some = await cursor.read(500)) total += some.count;
      return total;
    };
    expect(await Promise.all([count(busy), count(twin)])).toEqual([12_000, 12_000]);
    expect((paused as unknown as { offset: number }).offset).toBeLessThan(2200);
    expect(await count(paused)).toBe(12_000);
  });

  it('gives slices that say where their records stand, and resumes at a mark', async () => {
    const topic = await newTopic(shared.kafka);
    await produce(topic, [
      { key: '17', value: '{"a":1}', timestamp: 1000, headers: { from: 'x' } },
      { key: '18', value: '{"a":', timestamp: 2000 },
      { key: null, value: null, timestamp: 3000 },
    ]);
    const log = await openTopicLog(shared.kafka, topic, { settings: {}, key: z.number(), until: 'end' });
    const reader = log.open(0);
    const first = await reader.read(2);
    expect(first).toMatchObject({
      values: [{ a: 1 }, expect.any(Undecodable)],
      keys: [17, 18],
      mark: 2,
      nextOffset: 2,
    });
    expect(first?.headers).toEqual([{ from: 'x' }, undefined]);
    expect(Array.from(first?.timestamps ?? [])).toEqual([1000, 2000]);
    expect([first?.locate(1), String(first?.bytes(1))]).toEqual([`topic ${topic}, partition 0, offset 1`, '{"a":']);
    expect([reader.lag?.(), reader.share?.()]).toEqual([1, 2 / 3]);

    const resumed = log.open(0, { mark: 2, ended: false });
    expect(await resumed.read(9)).toMatchObject({ values: [null], keys: [null], headers: undefined, mark: 3 });
    expect(await resumed.read(9)).toBeUndefined();
    await log.close?.();
  });

  it('starts at a time, and ends in the middle of a batch', async () => {
    const topic = await newTopic(shared.kafka, 2);
    await produceRows(topic, range(10), (row) => ({ partition: 0, timestamp: 1000 * row }));
    const between = await readValues(shared.kafka, topic, { startAt: { time: 2500 }, until: [7, 0] });
    expect(between.values).toEqual([3, 4, 5, 6]);
    expect((await readValues(shared.kafka, topic, { startAt: { time: 1e12 } })).values).toEqual([]);
  });

  it("takes the broker's time where the topic stamps its messages", async () => {
    const topic = await newTopic(shared.kafka, 1, { 'message.timestamp.type': 'LogAppendTime' });
    await produceRows(topic, range(3), (row) => ({ timestamp: row }));
    expect(await readMessages(shared.kafka, topic)).toEqual(await readCommitted(topic));
  });

  it('finds partitions that were added, and notices a topic that was made anew', async () => {
    const topic = await newTopic(shared.kafka);
    const log = await openTopicLog(shared.kafka, topic, { settings: {} });
    const first = log.open(0).read(1);
    await growTopic(topic, 3);
    await produceRows(topic, ['old', 'new'], (_, index) => ({ partition: 2 * index }));
    expect(await log.refresh()).toEqual([0, 1, 2]);
    expect([(await first)?.values, (await log.open(2).read(1))?.values]).toEqual([['old'], ['new']]);
    await log.close?.();

    await shared.kafka.admin.deleteTopics([topic]);
    await shared.kafka.admin.createTopic(topic);
    await expect(log.refresh()).rejects.toThrow(/deleted and created again/);
  });

  it('reads nothing at the old offsets of a topic that another client made anew', async () => {
    const topic = await newTopic(shared.kafka);
    const log = await openTopicLog(shared.kafka, topic, { settings: {} });
    await produceRows(topic, ['old']);
    await readValues(shared.kafka, topic);
    const other = await connectKafka({ brokers: shared.brokers });
    await other.admin.deleteTopics([topic]);
    await other.admin.createTopic(topic).finally(() => other.close());
    await produceRows(topic, ['first', 'second']);
    await expect(log.open(0, { mark: 1, ended: false }).read(9)).rejects.toThrow(/deleted and created again/);
  });
});
