// Sends messages back to their topics. A ledger, written in the same transactions, is what makes it once.
import type { Headers } from '../../base/values.ts';
import {
  type Kafka,
  type Messages,
  type Outbox,
  sameTopic,
  type TransactionalWriter,
} from '../../connectors/kafka/index.ts';

export interface Original {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  readonly offset: number;
}

export interface Message {
  readonly key: Uint8Array | null;
  readonly value: Uint8Array | null;
  readonly headers: Headers | Uint8Array | undefined;
}

/** A ledger's message has this as its key. It is a stored format. */
export const ledgerKeyOf = ({ topic, partition, offset }: Original): string => `${topic}/${partition}/${offset}`;

const TRANSACTION_BYTES = 2 ** 20;

export async function* messagesBetween(
  kafka: Kafka,
  { topic, partition }: Pick<Original, 'topic' | 'partition'>,
  from: number | 'earliest',
  until: number,
): AsyncGenerator<Messages> {
  const cursor = kafka.openPartition(topic, partition, { from, until });
  try {
    for (let some = await cursor.read(4096); some; some = await cursor.read(4096)) yield some;
  } finally {
    cursor.close();
  }
}

/** By key, the id of the topic that the message was in. It is empty where that is not known. */
type Ledger = ReadonlyMap<string, string>;

async function readLedger(kafka: Kafka, topic: string): Promise<Ledger> {
  const keys = new Map<string, string>();
  if (!(await kafka.admin.describe(topic))) return keys;
  const [end] = await kafka.admin.offsets(topic, 'stable');
  for await (const some of messagesBetween(kafka, { topic, partition: 0 }, 'earliest', end)) {
    for (let index = 0; index < some.count; index++) {
      const { topicId = '' } = JSON.parse(some.value(index)?.toString() ?? '{}') as { topicId?: string };
      keys.set(some.keyText(index) ?? '', topicId);
    }
  }
  return keys;
}

export class Sender {
  /** The ledger as it stood at the start. */
  readonly #earlier: Ledger;
  readonly #ledger: string;
  readonly #outbox: Outbox;
  readonly #writer: TransactionalWriter | undefined;

  /** Fences any other redrive of the application before it reads the ledger. A dry run changes nothing. */
  static async open(kafka: Kafka, app: string, dryRun: boolean): Promise<Sender> {
    const ledger = `${app}-redriven`;
    if (!dryRun && !(await kafka.admin.describe(ledger))) {
      await kafka.admin.createTopic(ledger, { partitions: 1, config: { 'cleanup.policy': 'compact' } });
    }
    const writer = dryRun ? undefined : await kafka.transactionalWriter(`${app}-redrive`, { timeout: 60_000 });
    return new Sender(ledger, await readLedger(kafka, ledger), kafka.outbox(), writer);
  }

  private constructor(ledger: string, earlier: Ledger, outbox: Outbox, writer: TransactionalWriter | undefined) {
    this.#earlier = earlier;
    this.#ledger = ledger;
    this.#outbox = outbox;
    this.#writer = writer;
  }

  /** A topic that was created again has other messages at the same offsets. */
  sentEarlier(original: Original): boolean {
    const topicId = this.#earlier.get(ledgerKeyOf(original));
    return topicId !== undefined && sameTopic(topicId, original.topicId);
  }

  async send(original: Original, { key, value, headers }: Message): Promise<void> {
    if (!this.#writer) return;
    const now = Date.now();
    (await this.#outbox.topic(original.topic)).add(original.partition, key, value, now, headers);
    (await this.#outbox.topic(this.#ledger)).add(
      0,
      ledgerKeyOf(original),
      JSON.stringify({ version: 1, topicId: original.topicId }),
      now,
    );
    if (this.#outbox.size >= TRANSACTION_BYTES) await this.commit();
  }

  async commit(): Promise<void> {
    await this.#writer?.commit(this.#outbox);
  }
}
