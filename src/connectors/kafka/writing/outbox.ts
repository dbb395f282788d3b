// Messages on their way out, already encoded in batches that fit their topics' limits.
import { preview, ThalwegError } from '../../../base/errors.ts';
import type { Headers } from '../../../base/values.ts';
import type { Admin, TopicInfo } from '../admin.ts';
import { BrokerError } from '../errors.ts';
import type { TopicPartition } from '../protocol/data-requests.ts';
import {
  type Batch,
  BatchBuilder,
  encodeHeaders,
  type Payload,
  RECORD_OVERHEAD,
  sizeOf,
} from '../records/batch-builder.ts';
import { type Codec, type Compression, loadCodec } from '../records/compression.ts';
import { RECORDS } from '../records/layout.ts';
import { partitionOf } from '../records/murmur2.ts';

/** Kafka's default for max.message.bytes, which limits a batch. */
const DEFAULT_LIMIT = 1_048_588;
/** Two of these fit a reader's fetch. */
const BATCH_BYTES = 500_000;
/** Snappy's bound on what compression can add, which is the highest of the four codecs, and its framing. */
const [WORST_GROWTH, PACKING_OVERHEAD] = [7 / 6, 64];

export interface PartitionBatches extends TopicPartition {
  readonly batches: Batch[];
}

class Queue {
  batches: Batch[] = [];
  open: BatchBuilder | undefined;
  /** The next batch is likely to be as large as the last. */
  capacity = 1024;
}

export class TopicOutbox {
  readonly name: string;
  readonly partitions: number;
  /** How many bytes of key, value and headers surely fit. */
  readonly maxRecordBytes: number;
  /** The topic's settings. It is empty if this user may not see them. */
  readonly config: Readonly<Record<string, string>>;
  size = 0;
  count = 0;
  readonly #queues: Queue[];
  readonly #largestRecord: number;
  readonly #batchBytes: number;
  readonly #needsKeys: boolean;
  readonly #finish: (builder: BatchBuilder) => Batch;

  constructor(topic: TopicInfo, config: Record<string, string>, compression: Compression, codec: Codec) {
    const limit = Number(config['max.message.bytes'] ?? DEFAULT_LIMIT);
    this.name = topic.name;
    this.partitions = topic.partitions;
    this.config = config;
    // A topic with a compression of its own measures a batch after packing it, which makes noise longer.
    const packs = !['producer', 'uncompressed'].includes(config['compression.type'] ?? 'producer');
    const safe = packs ? Math.floor((limit - PACKING_OVERHEAD) / WORST_GROWTH) : limit;
    this.maxRecordBytes = safe - RECORDS - RECORD_OVERHEAD;
    this.#largestRecord = limit - RECORDS - RECORD_OVERHEAD;
    this.#queues = Array.from({ length: topic.partitions }, () => new Queue());
    this.#batchBytes = Math.min(safe, BATCH_BYTES);
    this.#needsKeys = config['cleanup.policy']?.includes('compact') ?? false;
    this.#finish = (builder) => builder.finish(compression, codec);
  }

  partitionOf(key: string | Uint8Array): number {
    return partitionOf(key, this.partitions);
  }

  /** Copies what it is given. `headers` may be encoded already. */
  add(partition: number, key: Payload, value: Payload, timestamp: number, headers?: Headers | Uint8Array) {
    const keySize = sizeOf(key);
    const valueSize = sizeOf(value);
    const encodedHeaders = headers instanceof Uint8Array ? headers : encodeHeaders(headers);
    const size = Math.max(0, keySize) + Math.max(0, valueSize) + encodedHeaders.length - 1;
    const queue = this.#queues[partition];
    if (size > this.#largestRecord || (key === null && this.#needsKeys) || !queue)
      throw this.#refusal(partition, key, size);

    if (queue.open && queue.open.size + size + RECORD_OVERHEAD > this.#batchBytes) this.#close(queue);
    queue.open ??= new BatchBuilder(queue.capacity);
    queue.open.add(key, keySize, value, valueSize, timestamp, encodedHeaders);
    this.size += size + 10;
    this.count++;
  }

  take(): PartitionBatches[] {
    if (this.count === 0) return [];
    this.size = this.count = 0;
    return this.#queues.flatMap((queue, partition) => {
      this.#close(queue);
      return queue.batches.length > 0 ? [{ topic: this.name, partition, batches: queue.batches.splice(0) }] : [];
    });
  }

  #close(queue: Queue) {
    if (!queue.open) return;
    queue.capacity = Math.ceil(Math.min(queue.open.size * 1.25, this.#batchBytes)) + RECORD_OVERHEAD;
    queue.batches.push(this.#finish(queue.open));
    queue.open = undefined;
  }

  #refusal(partition: number, key: Payload, size: number): ThalwegError {
    if (!this.#queues[partition]) {
      const problem = `Topic ${this.name} has ${this.partitions} partitions, and none is number ${partition}.`;
      return new ThalwegError('kafka', problem, 'Give the topic more partitions, or delete it to have it made anew.');
    }
    if (size <= this.#largestRecord) {
      const problem = `Topic ${this.name} is compacted, so it takes no message without a key.`;
      return new ThalwegError('output', problem, 'Give the output a key, with keyBy or with to({ key }).');
    }
    const which = typeof key === 'string' ? ` with the key ${preview(key, 60)}` : '';
    const [has, most] = [size, this.#largestRecord].map((bytes) => bytes.toLocaleString('en-US'));
    return new ThalwegError(
      'output',
      `A message${which} has ${has} bytes, but topic ${this.name} takes at most ${most}.`,
      "Raise the topic's max.message.bytes, or write smaller values.",
    );
  }
}

export class Outbox {
  readonly #admin: Admin;
  readonly #opening = new Map<string, Promise<TopicOutbox>>();
  readonly #topics: TopicOutbox[] = [];

  constructor(admin: Admin) {
    this.#admin = admin;
  }

  /** About how many bytes it holds, before compression. */
  get size(): number {
    return this.#topics.reduce((sum, topic) => sum + topic.size, 0);
  }

  get count(): number {
    return this.#topics.reduce((sum, topic) => sum + topic.count, 0);
  }

  /** The topic must exist. Its partitions and settings are read once, and the first call decides the compression. */
  topic(name: string, options: { compression?: Compression } = {}): Promise<TopicOutbox> {
    let topic = this.#opening.get(name);
    if (!topic) {
      topic = this.#open(name, options.compression ?? 'none');
      this.#opening.set(name, topic);
      topic.catch(() => this.#opening.delete(name));
    }
    return topic;
  }

  /** Empties it. */
  take(): PartitionBatches[] {
    return this.#topics.flatMap((topic) => topic.take());
  }

  clear() {
    this.take();
  }

  async #open(name: string, compression: Compression) {
    const info = await this.#admin.require(name);
    const config = await this.#admin.config(name).catch((error: Error) => {
      // The right to write a topic does not include that to see its settings.
      if (error.cause instanceof BrokerError && !error.cause.retriable) return {};
      throw error;
    });
    const topic = new TopicOutbox(info, config, compression, await loadCodec(compression));
    this.#topics.push(topic);
    return topic;
  }
}
