// Sends messages back to their topics. A ledger, written in the same transactions, is what makes it once.
import type { Headers } from '../../base/values.ts';
import type { Kafka, Messages, Outbox, TransactionalWriter } from '../../connectors/kafka/index.ts';

export interface Original {
  readonly topic: string;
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
  { topic, partition }: Omit<Original, 'offset'>,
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

async function readLedger(kafka: Kafka, topic: string): Promise<Set<string>> {
  const keys = new Set<string>();
  if (!(await kafka.admin.describe(topic))) return keys;
  const [end] = await kafka.admin.offsets(topic, 'stable');
  for await (const some of messagesBetween(kafka, { topic, partition: 0 }, 'earliest', end)) {
    for (let index = 0; index < some.count; index++) keys.add(some.keyText(index) ?? '');
  }
  return keys;
}

export class Sender {
  /** The ledger's keys as they stood at the start. */
  readonly earlier: ReadonlySet<string>;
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

  private constructor(ledger: string, earlier: Set<string>, outbox: Outbox, writer: TransactionalWriter | undefined) {
    this.earlier = earlier;
    this.#ledger = ledger;
    this.#outbox = outbox;
    this.#writer = writer;
  }

  async send(original: Original, { key, value, headers }: Message): Promise<void> {
    if (!this.#writer) return;
    const now = Date.now();
    (await this.#outbox.topic(original.topic)).add(original.partition, key, value, now, headers);
    (await this.#outbox.topic(this.#ledger)).add(0, ledgerKeyOf(original), '{"version":1}', now);
    if (this.#outbox.size >= TRANSACTION_BYTES) await this.commit();
  }

  async commit(): Promise<void> {
    await this.#writer?.commit(this.#outbox);
  }
}
