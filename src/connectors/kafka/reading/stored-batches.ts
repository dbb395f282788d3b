// Whether a batch whose answer was lost has been stored. A broker forgets a producer whose newest *record timestamp* is
// older than producer.id.expiration.ms (a day), however lately it wrote, and then stores a repeat a second time.
// So before a batch of old records is sent again, it is looked for in the log. Transactions need none of this:
// a producer with an open one is never forgotten.
import { Admin } from '../admin.ts';
import type { Cluster } from '../cluster.ts';
import { Code } from '../errors.ts';
import { brokerError } from '../kafkajs.ts';
import { FETCH, fetch, nameOf } from '../protocol/data-requests.ts';
import { readInt64 } from '../protocol/wire.ts';
import { batchEnd, offsetAfter } from '../records/committed-batches.ts';
import * as at from '../records/layout.ts';
import type { PartitionBatches } from '../writing/outbox.ts';

/** Far below the default, for brokers that are set to forget sooner. */
const OLD = 3_600_000;
const LIMITS = { wait: 0, partitionBytes: 2 ** 20, totalBytes: 2 ** 20, uncommitted: true };

const isOld = ({ bytes }: { bytes: Buffer }) => Date.now() - readInt64(bytes, at.MAX_TIMESTAMP) > OLD;

export class StoredBatches {
  readonly #cluster: Cluster;
  readonly #admin: Admin;
  /** By partition, an offset before which the batch in flight can't stand. */
  readonly #floors = new Map<string, number>();
  #warned = false;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#admin = new Admin(cluster);
  }

  /** Call it before the batches are first sent. */
  async expect(partitions: readonly PartitionBatches[]) {
    const fresh = partitions.filter((each) => !this.#floors.has(nameOf(each)) && each.batches.some(isOld));
    for (const topic of new Set(fresh.map((each) => each.topic))) {
      const some = fresh.filter((each) => each.topic === topic);
      const ends = await this.#admin.offsetsOf(some, 'high');
      for (const [index, each] of some.entries()) this.#floors.set(nameOf(each), ends[index]);
    }
  }

  acknowledged(partition: PartitionBatches, end: number) {
    this.#floors.set(nameOf(partition), end);
  }

  /** The offset at which the partition's first batch is stored. Undefined if it is not, or a broker would know a repeat. */
  async find(pending: PartitionBatches): Promise<number | undefined> {
    const [batch] = pending.batches;
    if (!isOld(batch)) return undefined;
    const identity = batch.bytes.subarray(at.PRODUCER_ID, at.RECORD_COUNT);
    // A new leader gives no end until it has caught up with all that it holds from the old one.
    const [end] = await this.#admin.offsetsOf([pending], 'high');
    const [earliest] = await this.#admin.offsetsOf([pending], 'earliest');
    for (let offset = Math.max(this.#floors.get(nameOf(pending)) ?? 0, earliest); offset < end; ) {
      const bytes = await this.#read(pending, offset);
      if (!bytes) return undefined;
      for (let start = 0; start + at.RECORDS <= bytes.length; start = batchEnd(bytes, start)) {
        if (identity.compare(bytes, start + at.PRODUCER_ID, start + at.RECORD_COUNT) === 0) {
          return readInt64(bytes, start + at.BASE_OFFSET);
        }
        offset = offsetAfter(bytes, start);
      }
    }
    return undefined;
  }

  async #read({ topic, partition }: PartitionBatches, offset: number): Promise<Buffer | undefined> {
    const leader = await this.#cluster.leader({ topic, partition });
    const link = await this.#cluster.link(leader.address);
    const answer = await link.send(fetch([{ ...leader, topic, partition, offset }], LIMITS, link.newestVersion(FETCH)));
    const error = answer.error || answer.partitions[0]?.error;
    if (!error) return answer.partitions[0]?.records ?? Buffer.alloc(0);
    if (error !== Code.TOPIC_AUTHORIZATION_FAILED)
      throw brokerError(error, `read topic ${topic}, partition ${partition}`);
    if (!this.#warned) {
      this.#cluster.warn(
        `A batch of old records is being sent to topic ${topic} again, and may be stored twice from offset ${offset} ` +
          `of partition ${partition} on. With the right to read the topic, it would have been looked for first.`,
      );
    }
    this.#warned = true;
    return undefined;
  }
}
