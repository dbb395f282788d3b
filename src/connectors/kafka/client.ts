import { Admin } from './admin.ts';
import type { ClientOptions, Cluster } from './cluster.ts';
import { openCluster } from './first-contact.ts';
import { GroupChannel } from './group/membership-channel.ts';
import { FetchLoop } from './reading/fetch-loop.ts';
import type { PartitionCursor, Range } from './reading/partition-cursor.ts';
import { SchemaRegistry } from './schema-registry.ts';
import type { KafkaSettings } from './settings.ts';
import { Outbox } from './writing/outbox.ts';
import { type IdempotentWriter, openIdempotentWriter } from './writing/producer.ts';
import { TransactionalWriter } from './writing/transactional-writer.ts';

/** Writers share this many connections to each broker, so that one's wait for replicas seldom holds up another. */
const WRITE_CONNECTIONS = 8;

/** One process's client of one cluster. */
export class Kafka {
  readonly admin: Admin;
  readonly registry: SchemaRegistry | undefined;
  /** By input, its topic, once that has been seen to hold keys which the input does not read. */
  readonly unreadKeys = new Map<string, string>();
  readonly #cluster: Cluster;
  readonly #fetchLoop: FetchLoop;
  #serial = 0;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    const { schemaRegistry, schemaRegistryAuth } = cluster.settings;
    this.registry = schemaRegistry ? new SchemaRegistry(schemaRegistry, schemaRegistryAuth, cluster) : undefined;
    this.admin = new Admin(cluster);
    this.#fetchLoop = new FetchLoop(cluster, this.admin);
  }

  /** They hold secrets. As a getter, they stay out of a client that is printed. */
  get settings(): KafkaSettings {
    return this.#cluster.settings;
  }

  /** The size at which a transaction should be committed. It shrinks while a quota holds this client back. */
  get transactionBytes(): number {
    return this.#cluster.quota.transactionBytes;
  }

  warn(message: string) {
    this.#cluster.warn(message);
  }

  /** It starts to fetch at once. */
  openPartition(topic: string, partition: number, range: Range): PartitionCursor {
    return this.#fetchLoop.open({ topic, partition }, range);
  }

  outbox(): Outbox {
    return new Outbox(this.admin);
  }

  /** Fences the id's earlier owner, and settles its open transaction. */
  transactionalWriter(transactionalId: string, options: { timeout?: number } = {}): Promise<TransactionalWriter> {
    const timeout = Math.max(options.timeout ?? 10_000, this.#cluster.quota.timeout);
    return TransactionalWriter.open(this.#cluster, transactionalId, timeout, this.#writePurpose());
  }

  idempotentWriter(): Promise<IdempotentWriter> {
    return openIdempotentWriter(this.#cluster, this.#writePurpose());
  }

  groupChannel(groupId: string): GroupChannel {
    return new GroupChannel(this.#cluster, groupId, this.#serial++);
  }

  /** Waits for nothing: open reads end, and every other open call fails. */
  async close(): Promise<void> {
    this.#fetchLoop.close();
    this.#cluster.close();
  }

  #writePurpose() {
    return `write-${this.#serial++ % WRITE_CONNECTIONS}`;
  }
}

/** Fails within seconds if no broker answers. Once connected, calls ride out an outage for `options.patience`. */
export async function connectKafka(settings: KafkaSettings, options: ClientOptions = {}): Promise<Kafka> {
  const cluster = await openCluster(settings, options);
  try {
    return new Kafka(cluster);
  } catch (error) {
    cluster.close();
    throw error;
  }
}
