// Sends the workload bit by bit, and watches how much of it the application has committed.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Outbox, TopicOutbox } from '../../src/connectors/kafka/index.ts';
import type { IdempotentWriter } from '../../src/connectors/kafka/producer.ts';
import { PARTITIONS, type Placed } from './workload.ts';

/** An application that takes longer than this to get on, once the faults pause for it, has hung. */
const PATIENCE = 240_000;

export class Supply {
  sent = 0;
  readonly #kafka: Kafka;
  readonly #app: string;
  readonly #placed: readonly Placed[];
  readonly #outbox: Outbox;
  readonly #topics = new Map<string, TopicOutbox>();
  #writer: IdempotentWriter | undefined;

  constructor(kafka: Kafka, app: string, placed: readonly Placed[]) {
    this.#kafka = kafka;
    this.#app = app;
    this.#placed = placed;
    this.#outbox = kafka.outbox();
  }

  async send(count: number): Promise<void> {
    this.#writer ??= await this.#kafka.idempotentWriter();
    for (const topic of Object.keys(PARTITIONS)) this.#topics.set(topic, await this.#outbox.topic(topic));
    for (const { topic, partition, value } of this.#placed.slice(this.sent, this.sent + count)) {
      this.#topics.get(topic)?.add(partition, null, JSON.stringify(value), Date.now());
      this.sent++;
    }
    await this.#writer.send(this.#outbox);
  }

  async committed(): Promise<number> {
    const offsets = await this.#kafka.admin.groupOffsets(this.#app);
    return offsets.reduce((sum, { topic, offset }) => sum + (topic in PARTITIONS ? offset : 0), 0);
  }

  /** Waits until that many records are committed. `check` throws if there is no point in waiting. */
  async reach(count: number, check: () => void): Promise<void> {
    for (const deadline = Date.now() + PATIENCE; (await this.committed()) < count; await sleep(50)) {
      check();
      if (Date.now() > deadline) throw new Error(`The application hangs at ${await this.committed()} records.`);
    }
  }
}
