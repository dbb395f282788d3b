// Reading and writing records, and the transactions around them.
import type { Request, WireReader, WireWriter } from './wire.ts';

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export const nameOf = ({ topic, partition }: TopicPartition) => `${topic}/${partition}`;

export interface TopicOffset extends TopicPartition {
  readonly offset: number;
}

export type Outcome = TopicPartition & { readonly error: number };

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface Fetched extends Outcome {
  readonly highWater: number;
  readonly lastStable: number;
  readonly aborted: AbortedTransaction[];
  /** Record batches. The last may be cut short. */
  readonly records: Buffer;
}

export interface ProducerId {
  readonly id: number;
  readonly epoch: number;
}

export interface Transactional extends ProducerId {
  readonly transactionalId: string;
}

const CLIENT = -1;
const READ_COMMITTED = 1;
const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT = 10_000;

export const FETCH = 1;

/**
 * A broker refuses a partition whose leader `epoch` is not its own. From version 13 on a topic goes by its id, so that
 * one which was deleted and created again is never read at the old one's offsets.
 */
export function fetch(
  wanted: readonly (TopicOffset & { topicId: string; epoch: number })[],
  limits: { wait: number; partitionBytes: number; totalBytes: number; uncommitted?: boolean },
  newestVersion: number,
): Request<{ error: number; partitions: Fetched[] }> {
  const byId = newestVersion >= 13 && wanted.every(({ topicId }) => topicId);
  const names = new Map(wanted.map(({ topicId, topic }) => [topicId, topic]));
  return {
    apiKey: FETCH,
    version: byId ? 13 : 11,
    flexible: byId,
    waits: limits.wait,
    write(out) {
      out.int32(CLIENT).int32(limits.wait).int32(1).int32(limits.totalBytes);
      out.int8(limits.uncommitted ? 0 : READ_COMMITTED);
      out.int32(0).int32(-1); // no session
      out.byTopic(
        wanted,
        ({ epoch, offset }) => {
          out.int32(epoch).int64(offset);
          if (byId) out.int32(-1); // no last fetched epoch
          out.int64(-1).int32(limits.partitionBytes);
        },
        ({ topic, topicId }) => (byId ? out.raw(Buffer.from(topicId, 'base64url')) : out.string(topic)),
      );
      out.array([], () => {}); // no forgotten topics
      out.string('').tags(); // no rack
    },
    read: (from) => ({
      error: from.throttle().int16(),
      partitions: from.skip(4).byTopic(
        () => ({
          error: from.int16(),
          highWater: from.int64(),
          lastStable: from.int64(),
          aborted: from.skip(8).array(() => from.tagged({ producerId: from.int64(), firstOffset: from.int64() })),
          records: from.skip(4).bytes(),
        }),
        () => (byId ? (names.get(from.raw(16).toString('base64url')) as string) : from.string()),
      ),
    }),
  };
}

export const EARLIEST = -2;
export const LATEST = -1;

/** `time` is a timestamp, EARLIEST or LATEST. An offset of -1 says that no record is that late. */
export function listOffsets(
  partitions: readonly (TopicPartition & { epoch: number })[],
  time: number,
  committed: boolean,
): Request<(Outcome & TopicOffset)[]> {
  return {
    apiKey: 2,
    version: 5,
    write(out) {
      out.int32(CLIENT).int8(committed ? READ_COMMITTED : 0);
      out.byTopic(partitions, ({ epoch }) => out.int32(epoch).int64(time));
    },
    read: (from) =>
      from.throttle().byTopic(() => ({ error: from.int16(), offset: from.skip(8).int64(), epoch: from.int32() })),
  };
}

/** One batch for each partition. The answer has each batch's first offset. */
export function produce(
  transactionalId: string | null,
  batches: readonly (TopicPartition & { bytes: Buffer })[],
): Request<(Outcome & TopicOffset)[]> {
  return {
    apiKey: 0,
    version: 7,
    waits: REPLICATION_TIMEOUT,
    write(out) {
      out.string(transactionalId).int16(ALL_REPLICAS).int32(REPLICATION_TIMEOUT);
      out.byTopic(batches, ({ bytes }) => out.int32(bytes.length).borrowed(bytes));
    },
    read(from) {
      const outcomes = from.byTopic(() => {
        const outcome = { error: from.int16(), offset: from.int64() };
        from.skip(16); // append time, log start
        return outcome;
      });
      from.throttle();
      return outcomes;
    },
  };
}

export function initProducerId(
  transactionalId: string | null,
  timeout: number,
): Request<{ error: number } & ProducerId> {
  return {
    apiKey: 22,
    version: 1,
    write: (out) => out.string(transactionalId).int32(timeout),
    read: (from) => ({ error: from.throttle().int16(), id: from.int64(), epoch: from.int16() }),
  };
}

const identify = (out: WireWriter, { transactionalId, id, epoch }: Transactional) =>
  out.string(transactionalId).int64(id).int16(epoch);
const readError = (from: WireReader) => from.throttle().int16();
const readOutcomes = (from: WireReader) => from.throttle().byTopic(() => ({ error: from.int16() }));

export function addPartitionsToTxn(producer: Transactional, partitions: readonly TopicPartition[]): Request<Outcome[]> {
  return { apiKey: 24, version: 1, write: (out) => identify(out, producer).byTopic(partitions), read: readOutcomes };
}

export function addOffsetsToTxn(producer: Transactional, groupId: string): Request<number> {
  return { apiKey: 25, version: 1, write: (out) => identify(out, producer).string(groupId), read: readError };
}

export function commitTxn(producer: Transactional): Request<number> {
  return { apiKey: 26, version: 1, write: (out) => identify(out, producer).int8(1), read: readError };
}
