// Who leads each partition, merged from the answers of several brokers. A broker that is cut off from the controller
// goes on naming the leaders that it last heard of, so the answer with the highest leader epoch wins (KIP-320).
import type { Address, Metadata, PartitionMetadata } from './protocol/cluster-requests.ts';
import type { TopicPartition } from './protocol/data-requests.ts';

export interface Leader {
  readonly address: Address;
  readonly epoch: number;
  readonly topicId: string;
}

interface Topic {
  readonly id: string;
  readonly partitions: readonly PartitionMetadata[];
}

const UNKNOWN: Topic = { id: '', partitions: [] };

export class LeaderTable {
  readonly #topics = new Map<string, Topic>();
  readonly #addresses = new Map<number, Address>();

  /** The topics whose leaders have been asked for. */
  get topics(): string[] {
    return [...this.#topics.keys()];
  }

  /** How many brokers have ever been named. */
  get nodes(): number {
    return this.#addresses.size;
  }

  /** From now on, `learn` takes note of this topic. */
  track(name: string) {
    // Epochs start again in a topic that is created again, which only an id reveals.
    if (!this.#topics.get(name)?.id) this.#topics.set(name, UNKNOWN);
  }

  learn({ brokers, topics }: Metadata) {
    for (const [node, address] of brokers) this.#addresses.set(node, address);
    for (const { name, id, error, partitions } of topics) {
      const known = this.#topics.get(name);
      if (!known || error) continue;
      const merged = known.id === id ? [...known.partitions] : [];
      for (const [index, partition] of partitions.entries()) {
        if (!merged[index] || partition.epoch >= merged[index].epoch) merged[index] = partition;
      }
      this.#topics.set(name, { id, partitions: merged });
    }
  }

  /** Undefined if there is no such partition. */
  partition({ topic, partition }: TopicPartition): PartitionMetadata | undefined {
    return this.#topics.get(topic)?.partitions[partition];
  }

  leader({ topic, partition }: TopicPartition): Leader | undefined {
    const { id, partitions } = this.#topics.get(topic) ?? UNKNOWN;
    const address = this.#addresses.get(partitions[partition]?.leader);
    return address && { address, epoch: partitions[partition].epoch, topicId: id };
  }
}
