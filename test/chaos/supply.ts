// Sends the workload bit by bit, and watches how much of it the application has committed.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Outbox } from '../../src/connectors/kafka/index.ts';
import type { IdempotentWriter } from '../../src/connectors/kafka/writing/producer.ts';
import { type Input, PARTITIONS, type Planned, tick } from './workload.ts';

/** An application that takes longer than this to get on, once the faults pause for it, has hung. */
const PATIENCE = 240_000;
const INPUTS = Object.keys(PARTITIONS) as Input[];

export class Supply {
  /** What each partition has been sent. */
  readonly logs = Object.fromEntries(
    INPUTS.map((topic) => [topic, Array.from({ length: PARTITIONS[topic] }, (): any[] => [])]),
  ) as Record<Input, any[][]>;
  sent = 0;
  readonly #kafka: Kafka;
  readonly #app: string;
  readonly #planned: readonly Planned[];
  #taken = 0;
  #latest = 0;
  #outbox: Outbox;
  #writer: IdempotentWriter | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(kafka: Kafka, app: string, planned: readonly Planned[]) {
    this.#kafka = kafka;
    this.#app = app;
    this.#planned = planned;
    this.#outbox = kafka.outbox();
  }

  send(count: number): Promise<void> {
    return this.#inTurn(async () => {
      for (const { topic, draw, value } of this.#planned.slice(this.#taken, this.#taken + count)) {
        await this.#add(topic, draw % this.logs[topic].length, value);
        this.#taken++;
      }
    });
  }

  /** Starts to use a partition that was just added. Its first record is in order, as a real producer's would be. */
  usePartition(topic: Input): Promise<void> {
    return this.#inTurn(async () => {
      const partition = this.logs[topic].length;
      do this.#outbox = this.#kafka.outbox();
      while ((await this.#outbox.topic(topic)).partitions <= partition);
      this.logs[topic].push([]);
      await this.#add(topic, partition, tick(topic, this.#latest));
    });
  }

  /** Sends the rest, and then a record an hour on to each partition, which closes the last windows. */
  async finish(): Promise<void> {
    await this.send(Infinity);
    const end = this.#latest + 3_600_000;
    await this.#inTurn(async () => {
      for (const topic of INPUTS)
        for (const partition of this.logs[topic].keys()) await this.#add(topic, partition, tick(topic, end));
    });
  }

  async committed(): Promise<number> {
    const offsets = await this.#kafka.admin.groupOffsets(this.#app);
    return offsets.reduce((sum, { topic, offset }) => sum + (topic in PARTITIONS ? offset : 0), 0);
  }

  /** Waits until that many records are committed. `check` throws if there is no point in waiting. */
  async reach(count: number, check: () => void): Promise<void> {
    for (const deadline = Date.now() + PATIENCE; (await this.committed()) < count; await sleep(100)) {
      check();
      if (Date.now() > deadline) throw new Error(`The application hangs at ${await this.committed()} records.`);
    }
  }

  async #add(topic: Input, partition: number, value: Planned['value']) {
    (await this.#outbox.topic(topic)).add(partition, null, JSON.stringify(value), Date.now());
    this.logs[topic][partition].push(value);
    this.#latest = Math.max(this.#latest, value.ts);
    this.sent++;
  }

  #inTurn(fill: () => Promise<void>): Promise<void> {
    const done = this.#last.then(async () => {
      this.#writer ??= await this.#kafka.idempotentWriter();
      await fill();
      await this.#writer.send(this.#outbox);
    });
    this.#last = done;
    return done;
  }
}
