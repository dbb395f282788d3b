import type { Destination } from '../../log.ts';
import type { Kafka } from '../client.ts';
import { messageWriter, type TopicWriteOptions } from './message-writer.ts';

/** Past this, `write` sends what it has rather than wait for the end of the batch. */
const FLUSH_BYTES = 8 * 2 ** 20;

/**
 * A topic as the output of a run that has no transaction: a feed, a replay, or a run on files. Retries double nothing,
 * but what was sent can't be taken back, so a run that resumes after a crash may repeat its last batch.
 */
export function topicDestination(kafka: Kafka, topicPattern: string, options: TopicWriteOptions): Destination {
  return {
    description: `kafka:${topicPattern}`,
    async open({ refuse }) {
      const outbox = kafka.outbox();
      const messages = await messageWriter(kafka, outbox, topicPattern, { ...options, refuse });
      const writer = await kafka.idempotentWriter();
      return {
        async write(records) {
          await messages.write(records);
          if (outbox.size > FLUSH_BYTES) await writer.send(outbox);
        },
        prepare: () => writer.send(outbox).then(() => null),
        publish: async () => {},
        close: async () => outbox.clear(),
      };
    },
  };
}
