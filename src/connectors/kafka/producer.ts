// Sends batches so that each is stored once and in order. A partition has one batch in flight, which is sealed with its
// sequence once and sent again unchanged until its leader has answered for it: the broker drops the repeats.
import type { Cluster } from './cluster.ts';
import { isTransient } from './errors.ts';
import { brokerError } from './kafkajs.ts';
import type { Outbox, PartitionBatches } from './outbox.ts';
import type { Address } from './protocol/cluster-requests.ts';
import { initProducerId, type ProducerId, produce, type TopicPartition } from './protocol/data-requests.ts';
import { sealBatch } from './records/batch-builder.ts';

/** The offset after the last record that was written, by topic and partition. */
export type Ends = Map<string, Map<number, number>>;

const REQUEST_BYTES = 4 * 2 ** 20;

export const nameOf = ({ topic, partition }: TopicPartition) => `${topic}/${partition}`;

/** Sequences are 31 bits wide, and wrap. */
export const sequenceAfter = (sequence: number, count: number) => (sequence + count) % 2 ** 31;

export class Producer {
  readonly #cluster: Cluster;
  readonly #identity: ProducerId & { readonly transactionalId: string | null };
  readonly #purpose: string;
  readonly #sequences = new Map<string, number>();

  constructor(cluster: Cluster, identity: ProducerId & { transactionalId: string | null }, purpose: string) {
    this.#cluster = cluster;
    this.#identity = identity;
    this.#purpose = purpose;
  }

  /** One call at a time. After a throw the sequences are spoilt, and the producer is of no more use. */
  async send(partitions: readonly PartitionBatches[], ends: Ends): Promise<void> {
    for (const pending of partitions) this.#seal(pending);
    const unsent = () => partitions.filter(({ batches }) => batches.length > 0);
    while (unsent().length > 0) {
      const round = new Set(unsent());
      await this.#cluster.retrying(async () => {
        const groups = await this.#cluster.byLeader([...round]);
        // Every answer is awaited before a retry, or a slow one could settle a batch that is being sent again.
        const outcomes = await Promise.allSettled(
          groups.map((each) => this.#deliver(each.leader, each.items, round, ends)),
        );
        throwWorst(outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : [])));
      });
    }
  }

  #seal(pending: PartitionBatches) {
    let sequence = this.#sequences.get(nameOf(pending)) ?? 0;
    for (const batch of pending.batches) {
      sealBatch(batch, this.#identity, sequence, this.#identity.transactionalId !== null);
      sequence = sequenceAfter(sequence, batch.count);
    }
    this.#sequences.set(nameOf(pending), sequence);
  }

  /** Sends the first batch of as many partitions as fit one request. */
  async #deliver(leader: Address, partitions: readonly PartitionBatches[], round: Set<PartitionBatches>, ends: Ends) {
    const sent = new Map<string, PartitionBatches>();
    let size = 0;
    for (const pending of partitions) {
      if (size >= REQUEST_BYTES) break;
      sent.set(nameOf(pending), pending);
      size += pending.batches[0].bytes.length;
    }
    const batches = [...sent.values()].map(({ topic, partition, batches }) => ({ topic, partition, ...batches[0] }));
    const link = await this.#cluster.link(leader, this.#purpose);
    const errors: Error[] = [];
    for (const outcome of await link.send(produce(this.#identity.transactionalId, batches))) {
      const { topic, partition, error, offset } = outcome;
      if (error) {
        errors.push(brokerError(error, `write to topic ${topic}, partition ${partition}`));
        continue;
      }
      const pending = sent.get(nameOf(outcome)) as PartitionBatches;
      const [{ count }] = pending.batches.splice(0, 1);
      ends.set(topic, (ends.get(topic) ?? new Map()).set(partition, offset + count));
      round.delete(pending);
    }
    throwWorst(errors);
  }
}

function throwWorst(errors: readonly unknown[]) {
  if (errors.length > 0) throw errors.find((error) => !isTransient(error)) ?? errors[0];
}

/** Writes without transactions, and so without the gaps that their markers leave in the offsets. */
export interface IdempotentWriter {
  /** Takes what the outbox holds now. Calls may overlap, and are carried out in order; after a failure all fail. */
  send(outbox: Outbox): Promise<void>;
}

export async function openIdempotentWriter(cluster: Cluster, purpose: string): Promise<IdempotentWriter> {
  const identity = await cluster.retrying(async () => {
    const answer = await (await cluster.anyLink()).send(initProducerId(null, 60_000));
    if (answer.error) throw brokerError(answer.error, 'give this client a producer id');
    return answer;
  });
  const producer = new Producer(cluster, { ...identity, transactionalId: null }, purpose);
  let last = Promise.resolve();
  return {
    send(outbox) {
      const partitions = outbox.take();
      last = last.then(() => producer.send(partitions, new Map()));
      return last;
    },
  };
}
