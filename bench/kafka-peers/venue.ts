// Where the races on Kafka are run: a broker, topics of seeded events, and a reader of what the contenders commit.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { startCluster } from '../../scripts/kafka/cluster.js';
import { connectKafka, type Kafka, type Messages } from '../../src/connectors/kafka/index.ts';
import { type Bench, childrenOf, cpuSecondsOf } from '../harness/index.ts';
import type { Job } from './programs.ts';

export const PARTITIONS = 4;
export const KEYS = 1000;
export const START = Date.UTC(2024, 0, 1);

export interface Event {
  key: string;
  ts: number;
  value: number;
  page: string;
}

/** A thousand events a second, up to two seconds out of order, of about 75 bytes each. */
export function eventAt(index: number): Event {
  const stir = (bits: number) => Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d) >>> 0;
  const first = stir(stir(index + 1));
  const second = stir(first);
  return {
    key: `user-${(first >>> 8) % KEYS}`,
    ts: START + index + ((second >>> 20) % 2000),
    value: (second >>> 4) % 1000,
    page: `/products/${first % 9973}`,
  };
}

export function* events(count: number): Generator<Event> {
  for (let index = 0; index < count; index++) yield eventAt(index);
}

/** A message to send: JSON under a key, stamped with its event time. */
export interface Keyed {
  readonly key: string;
  readonly time: number;
  readonly value: unknown;
}

export class Venue {
  readonly kafka: Kafka;
  #brokerPid: number | undefined;
  readonly #brokers: string;
  readonly #folder: string;
  readonly #prefix = `bench-${randomBytes(4).toString('hex')}`;
  #serial = 0;

  /** On a broker of its own, unless KAFKA_BROKERS names one. */
  static async use(bench: Bench, work: (venue: Venue) => Promise<void>) {
    const others = childrenOf(process.pid);
    const cluster = process.env.KAFKA_BROKERS ? undefined : await startCluster();
    const brokers = cluster?.brokers ?? (process.env.KAFKA_BROKERS as string);
    const venue = new Venue(await connectKafka({ brokers }), brokers, bench.folder);
    venue.#brokerPid = childrenOf(process.pid).find((pid) => !others.includes(pid));
    const { admin } = venue.kafka;
    try {
      await work(venue);
    } finally {
      await admin.deleteTopics((await admin.listTopics()).filter((topic) => topic.includes(venue.#prefix)));
      await venue.kafka.close();
      await cluster?.stop();
    }
  }

  private constructor(kafka: Kafka, brokers: string, folder: string) {
    this.kafka = kafka;
    this.#brokers = brokers;
    this.#folder = folder;
  }

  /** The CPU time of its own broker so far, or NaN. */
  get brokerSeconds(): number {
    return cpuSecondsOf(this.#brokerPid);
  }

  async topic(partitions = PARTITIONS): Promise<string> {
    const name = `${this.#prefix}-${this.#serial++}`;
    await this.kafka.admin.createTopic(name, { partitions, config: { 'retention.ms': -1 } });
    return name;
  }

  async job(input: string): Promise<Job> {
    const output = await this.topic();
    return { brokers: this.#brokers, app: `${output}-app`, input, output, state: join(this.#folder, output) };
  }

  /** A function that deals events over the topic's partitions, without keys, and stamped with their times or `stamp`. */
  async feeder(topic: string) {
    const outbox = this.kafka.outbox();
    const [box, writer] = [await outbox.topic(topic), await this.kafka.idempotentWriter()];
    let dealt = 0;
    return async (all: Iterable<Event>, stamp?: number) => {
      for (const event of all) {
        box.add(dealt++ % PARTITIONS, null, JSON.stringify(event), stamp ?? event.ts);
        if (box.size > 2 ** 20) await writer.send(outbox);
      }
      await writer.send(outbox);
    };
  }

  /** A new topic with these messages, placed as Java's partitioner does, and then `closer` in every partition. */
  async keyedTopic(partitions: number, all: Iterable<Keyed>, closer: (key: string) => Keyed): Promise<string> {
    const [topic, outbox] = [await this.topic(partitions), this.kafka.outbox()];
    const [box, writer] = [await outbox.topic(topic), await this.kafka.idempotentWriter()];
    const add = ({ key, time, value }: Keyed) => box.add(box.partitionOf(key), key, JSON.stringify(value), time);
    for (const message of all) {
      add(message);
      if (box.size > 2 ** 22) await writer.send(outbox);
    }
    const closed = new Set<number>();
    for (let number = 1; closed.size < partitions; number++) {
      const key = String(-number);
      if (!closed.has(box.partitionOf(key))) add(closer(key));
      closed.add(box.partitionOf(key));
    }
    await writer.send(outbox);
    return topic;
  }

  /** Shows `see` what is committed, until `ends` or until `stop`. */
  follow(topic: string, see: (messages: Messages) => void, ends?: readonly number[]) {
    const cursors = Array.from({ length: PARTITIONS }, (_, partition) =>
      this.kafka.openPartition(topic, partition, { from: 0, until: ends?.[partition] }),
    );
    const done = Promise.all(
      cursors.map(async (cursor) => {
        for (let some = await cursor.read(10_000); some; some = await cursor.read(10_000)) see(some);
      }),
    );
    const stop = () => {
      for (const cursor of cursors) cursor.close();
      return done;
    };
    return { done, stop };
  }
}
