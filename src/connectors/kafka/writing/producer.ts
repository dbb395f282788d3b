// Sends batches so that each is stored once and in order. A partition has one batch in flight, which is sealed with its
// sequence once and sent again unchanged until its leader has answered for it: the broker drops the repeats.
import type { Cluster } from '../cluster.ts';
import { DoubtError, isTransient } from '../errors.ts';
import { brokerError } from '../kafkajs.ts';
import { formatAddress } from '../link.ts';
import type { Address } from '../protocol/cluster-requests.ts';
import { initProducerId, nameOf, type ProducerId, produce } from '../protocol/data-requests.ts';
import { StoredBatches } from '../reading/stored-batches.ts';
import { sealBatch } from '../records/batch-builder.ts';
import { recycle } from '../records/batch-memory.ts';
import type { Outbox, PartitionBatches } from './outbox.ts';

/** The offset after the last record that was written, by topic and partition. */
export type Ends = Map<string, Map<number, number>>;

const REQUEST_BYTES = 4 * 2 ** 20;

/** `timeout` is that of its transactions. */
type Identity = ProducerId & ({ transactionalId: null } | { transactionalId: string; timeout: number });

/** One call of `send`. */
interface Sending {
  readonly began: number;
  readonly ends: Ends;
  /** The partitions whose first batch is still to be acknowledged. */
  readonly round: Set<PartitionBatches>;
}

/** Sequences are 31 bits wide, and wrap. */
export const sequenceAfter = (sequence: number, count: number) => (sequence + count) % 2 ** 31;

export class Producer {
  readonly #cluster: Cluster;
  readonly #identity: Identity;
  readonly #purpose: string;
  readonly #sequences = new Map<string, number>();
  readonly #stored: StoredBatches | undefined;

  constructor(cluster: Cluster, identity: Identity, purpose: string) {
    this.#cluster = cluster;
    this.#identity = identity;
    this.#purpose = purpose;
    this.#stored = identity.transactionalId === null ? new StoredBatches(cluster) : undefined;
  }

  /** One call at a time. After a throw the sequences are spoilt, and the producer is of no more use. */
  async send(partitions: readonly PartitionBatches[], ends: Ends): Promise<void> {
    for (const pending of partitions) this.#seal(pending);
    await this.#stored?.expect(partitions);
    const began = performance.now();
    const unsent = () => partitions.filter(({ batches }) => batches.length > 0);
    while (unsent().length > 0) {
      const sending = { began, ends, round: new Set(unsent()) };
      let attempts = 0;
      await this.#cluster.retrying(async () => {
        if (attempts++ > 0) await this.#passOverStored(sending);
        const groups = await this.#cluster.byLeader([...sending.round]);
        // Every answer is awaited before a retry, or a slow one could settle a batch that is being sent again.
        const outcomes = await Promise.allSettled(
          groups.map((each) => this.#deliver(each.leader, each.items, sending)),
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

  async #passOverStored(sending: Sending) {
    for (const pending of this.#stored ? [...sending.round] : []) {
      const offset = await this.#stored?.find(pending);
      if (offset !== undefined) this.#settle(pending, offset, sending);
    }
  }

  #settle(pending: PartitionBatches, offset: number, { ends, round }: Sending) {
    const [{ bytes, count }] = pending.batches.splice(0, 1);
    recycle(bytes);
    ends.set(pending.topic, (ends.get(pending.topic) ?? new Map()).set(pending.partition, offset + count));
    this.#stored?.acknowledged(pending, offset + count);
    round.delete(pending);
  }

  /** Gives a transaction up as soon as it is clear that the quota will let it time out. The next writer gets longer. */
  #checkPace(pause: number, partitions: readonly PartitionBatches[], { began }: Sending) {
    const identity = this.#identity;
    if (identity.transactionalId === null) return;
    const requests = Math.max(...partitions.map(({ batches }) => batches.length));
    const least = performance.now() - began + pause;
    const millis = least + pause * (requests - 1);
    if (!this.#cluster.quota.outlasts({ least, millis }, identity.timeout)) return;
    const reason = `The brokers' quota for this client would make it take ${Math.round(millis / 1000)} s.`;
    throw new DoubtError(identity.transactionalId, new Error(`${reason} The next is given more time.`));
  }

  /** Sends the first batch of as many partitions as fit one request. */
  async #deliver(leader: Address, partitions: readonly PartitionBatches[], sending: Sending) {
    const sent = new Map<string, PartitionBatches>();
    let size = 0;
    for (const pending of partitions) {
      if (size >= REQUEST_BYTES) break;
      sent.set(nameOf(pending), pending);
      size += pending.batches[0].bytes.length;
    }
    const batches = [...sent.values()].map(({ topic, partition, batches }) => ({ topic, partition, ...batches[0] }));
    const [{ quota }, broker] = [this.#cluster, formatAddress(leader)];
    const pause = quota.pause(broker);
    if (pause > 0) {
      this.#checkPace(pause, partitions, sending);
      await this.#cluster.sleep(pause);
    }
    const link = await this.#cluster.link(leader, this.#purpose);
    const outcomes = await link.send(produce(this.#identity.transactionalId, batches));
    if (link.pause > 0) quota.notePause(broker, size, link.pause);
    const errors: Error[] = [];
    for (const outcome of outcomes) {
      const { topic, partition, error, offset } = outcome;
      if (error) errors.push(brokerError(error, `write to topic ${topic}, partition ${partition}`));
      else this.#settle(sent.get(nameOf(outcome)) as PartitionBatches, offset, sending);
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
