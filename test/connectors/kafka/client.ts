// What the connector's tests share: a client of the run's broker, and ways to read a topic whole through it.
import { afterAll, beforeAll } from 'vitest';
import { connectKafka, type Kafka, openTopicLog } from '../../../src/connectors/kafka/index.ts';
import type { TopicReadOptions } from '../../../src/connectors/kafka/reading/topic-log.ts';
import type { OutputRecord } from '../../../src/connectors/log.ts';
import { kafkaBrokers, type Message, uniqueName } from '../../support/kafka.ts';

/** Call it in a `describe`. */
export function sharedClient() {
  const shared = { kafka: undefined as unknown as Kafka, brokers: '' };
  beforeAll(async () => {
    shared.brokers = await kafkaBrokers();
    shared.kafka = await connectKafka({ brokers: shared.brokers });
  });
  afterAll(() => shared.kafka?.close());
  return shared;
}

export async function newTopic(kafka: Kafka, partitions = 1, config: Record<string, string | number> = {}) {
  const topic = uniqueName();
  await kafka.admin.createTopic(topic, { partitions, config });
  return topic;
}

/** In the shape that the Java consumer's `readCommitted` gives. */
export async function readMessages(kafka: Kafka, topic: string, { limit = 1000, from = 0 } = {}): Promise<Message[]> {
  const all: Message[] = [];
  for (const [partition, until] of (await kafka.admin.offsets(topic, 'stable')).entries()) {
    const cursor = kafka.openPartition(topic, partition, { from: from || 'earliest', until });
    for (let some = await cursor.read(limit); some; some = await cursor.read(limit)) {
      for (let index = 0; index < some.count; index++) {
        const [offset, timestamp] = [some.offsets[index], some.timestamps[index]];
        const [key, value] = [some.keyText(index), some.value(index)?.toString() ?? null];
        all.push({ partition, offset, timestamp, key, value, headers: some.headers(index) ?? {} });
      }
    }
  }
  return all;
}

export async function readValues(kafka: Kafka, topic: string, options: Partial<TopicReadOptions> = {}) {
  const log = await openTopicLog(kafka, topic, { settings: {}, until: 'end', ...options });
  const [values, keys]: unknown[][] = [[], []];
  for (const partition of log.partitions) {
    const reader = log.open(partition);
    for (let slice = await reader.read(1000); slice; slice = await reader.read(1000)) {
      values.push(...slice.values);
      keys.push(...(slice.keys ?? []));
    }
  }
  return { values, keys };
}

export const record = (value: unknown, rest: Partial<OutputRecord> = {}): OutputRecord => ({
  value,
  key: undefined,
  time: 0,
  headers: undefined,
  partition: 0,
  offset: 0,
  ...rest,
});

export const range = (count: number) => Array.from({ length: count }, (_, index) => index);
