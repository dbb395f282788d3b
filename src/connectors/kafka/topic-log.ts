import { ThalwegError } from '../../base/errors.ts';
import { headerBytes } from '../../base/headers.ts';
import type { Headers } from '../../base/values.ts';
import { keyDecoder } from '../../formats/messages/keys.ts';
import type { PayloadDecoder, Payloads } from '../../formats/messages/message-format.ts';
import { SCHEMA_HEADERS } from '../../formats/messages/registry/frames.ts';
import { valueDecoder } from '../../formats/messages/values.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import type { Log, PartitionReader, Slice } from '../log.ts';
import type { Kafka } from './client.ts';
import { recreatedError } from './errors.ts';
import { withOriginal } from './original-message.ts';
import type { PartitionCursor } from './partition-cursor.ts';
import { sameTopic } from './protocol/cluster-requests.ts';
import type { Messages } from './records/messages.ts';

export interface TopicReadOptions extends ReadOptions {
  /** Where each partition ends. 'end' is the ends of what is committed now. By default there is no end. */
  readonly until?: 'end' | readonly number[];
  /** Where a partition starts that is opened without a mark. The default is its earliest record. */
  readonly startAt?: readonly number[] | { readonly time: number };
  readonly pauses?: boolean;
}

/** A mark is the offset that comes next. */
export interface TopicLog extends Log {
  readonly topic: string;
  readonly id: string;
  /** By partition. One that was added since is empty. */
  readonly ends?: readonly number[];
  /** By partition: the earliest offset that is left, or the first whose message is stamped with a time or later. */
  offsetsAt(place: 'earliest' | { readonly time: number }): Promise<readonly number[]>;
  /** The first few records between two offsets, if there are any. It fetches little more than those. */
  glance(partition: number, from: number, until: number): Promise<Slice | undefined>;
  /** Looks for new partitions, and returns them all. */
  refresh(): Promise<readonly number[]>;
}

interface Decoders {
  readonly values: PayloadDecoder;
  readonly keys: PayloadDecoder | undefined;
  readonly passedOn: boolean;
  onUnreadKey(): void;
}

const GLANCE = { records: 64, bytes: 16 * 2 ** 10 };

const numbersBelow = (count: number) => Array.from({ length: count }, (_, index) => index);

export async function openTopicLog(kafka: Kafka, topic: string, options: TopicReadOptions): Promise<TopicLog> {
  const { admin, registry } = kafka;
  const { until, startAt = [] } = options;
  const decoders = {
    values: await valueDecoder(options, registry?.subject(`${topic}-value`)),
    keys: await keyDecoder(options, registry?.subject(`${topic}-key`)),
    passedOn: options.passedOn ?? false,
    onUnreadKey: () => options.name !== undefined && kafka.unreadKeys.set(options.name, topic),
  };
  const { id, partitions } = await admin.require(topic);
  const ends = until === 'end' ? await admin.offsets(topic, 'stable') : until;
  const starts = 'time' in startAt ? await admin.offsets(topic, startAt) : startAt;
  const cursors = new Set<PartitionCursor>();

  const log = {
    description: `kafka:${topic}`,
    stamped: true,
    resumable: true,
    pauses: options.pauses,
    partitions: numbersBelow(partitions),
    topic,
    id,
    ends,
    open(partition: number, from?: { mark: unknown }): PartitionReader {
      if (from && typeof from.mark !== 'number') {
        const problem = `The stored state has read something other than a topic where kafka:${topic} is now bound.`;
        throw new ThalwegError('state', problem, 'Bind the input as before, or start with new state.');
      }
      const start = (from?.mark as number | undefined) ?? starts[partition] ?? 'earliest';
      const cursor = kafka.openPartition(topic, partition, {
        from: start,
        until: ends && (ends[partition] ?? 0),
        topicId: id,
      });
      cursors.add(cursor);
      const close = async () => {
        cursors.delete(cursor);
        cursor.close();
      };
      return { ...readerOf(cursor, `topic ${topic}, partition ${partition}`, decoders, ends !== undefined), close };
    },
    offsetsAt: (place: 'earliest' | { time: number }) => admin.offsets(topic, place),
    async glance(partition: number, from: number, until: number) {
      const cursor = kafka.openPartition(topic, partition, { from, until, fetchBytes: GLANCE.bytes });
      const reader = readerOf(cursor, `topic ${topic}, partition ${partition}`, decoders, true);
      try {
        let slice = await reader.read(GLANCE.records);
        while (slice?.values.length === 0) slice = await reader.read(GLANCE.records);
        return slice;
      } finally {
        cursor.close();
      }
    },
    async refresh() {
      const now = await admin.require(topic);
      if (!sameTopic(now.id, id)) throw recreatedError(topic);
      if (now.partitions > log.partitions.length) log.partitions = numbersBelow(now.partitions);
      return log.partitions;
    },
    async close() {
      for (const cursor of cursors) cursor.close();
    },
  };
  return log;
}

function readerOf(cursor: PartitionCursor, place: string, decoders: Decoders, bounded: boolean) {
  let passed = 0;
  let decoding = false;
  return {
    async read(limit: number): Promise<Slice | undefined> {
      const messages = await cursor.read(limit);
      if (!messages) return undefined;
      const { nextOffset } = messages;
      decoding = true;
      const headers = headersOf(messages, decoders.passedOn);
      const values = await decoders.values(payloadsOf(messages, 'value', headers));
      const keys = await decoders.keys?.(payloadsOf(messages, 'key', headers));
      if (!keys && messages.keyLengths.some((length) => length >= 0)) decoders.onUnreadKey();
      decoding = false;
      passed += messages.count;
      return {
        values,
        keys,
        offsets: messages.offsets,
        timestamps: messages.timestamps,
        headers,
        nextOffset,
        mark: nextOffset,
        locate: (index) => `${place}, offset ${messages.offsets[index]}`,
        bytes: (index) => Buffer.from(messages.value(index) ?? []),
        keyBytes: (index) => messages.key(index),
      };
    },
    caughtUp: () => !decoding && cursor.caughtUp(),
    lag: () => cursor.lag(),
    share() {
      const left = bounded ? cursor.lag() : undefined;
      return left === undefined ? undefined : left === 0 ? 1 : passed / (passed + left);
    },
  };
}

function payloadsOf(messages: Messages, part: 'key' | 'value', headers?: readonly (Headers | undefined)[]): Payloads {
  const name = SCHEMA_HEADERS[part];
  const schemaHeaders = headers?.some((each) => each?.[name])
    ? headers.map((each) => (each?.[name] ? (headerBytes(each[name]) as Buffer) : undefined))
    : undefined;
  return {
    bytes: messages.bytes,
    starts: messages[`${part}Starts`],
    lengths: messages[`${part}Lengths`],
    schemaHeaders,
  };
}

/** Undefined where no message has any, as in most topics. */
function headersOf(messages: Messages, passedOn: boolean): (Headers | undefined)[] | undefined {
  if (passedOn) {
    return Array.from(messages.offsets, (_, index) => withOriginal(messages.headers(index) ?? {}, { messages, index }));
  }
  for (let index = 0; index < messages.count; index++) {
    if (messages.hasHeaders(index)) return Array.from({ length: messages.count }, (_, each) => messages.headers(each));
  }
  return undefined;
}
