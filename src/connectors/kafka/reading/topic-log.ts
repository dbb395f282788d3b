import { ThalwegError } from '../../../base/errors.ts';
import { headerBytes } from '../../../base/headers.ts';
import type { Headers } from '../../../base/values.ts';
import { keyDecoder } from '../../../formats/messages/keys.ts';
import type { PayloadDecoder, Payloads } from '../../../formats/messages/message-format.ts';
import { SCHEMA_HEADERS } from '../../../formats/messages/registry/frames.ts';
import { valueDecoder } from '../../../formats/messages/values.ts';
import type { ReadOptions } from '../../../formats/settings.ts';
import type { Log, PartitionReader, Slice } from '../../log.ts';
import type { Kafka } from '../client.ts';
import type { Messages } from '../records/messages.ts';
import { withOriginal } from './original-message.ts';
import type { PartitionCursor, Range } from './partition-cursor.ts';
import { TopicLayout } from './topic-layout.ts';

export interface TopicReadOptions extends ReadOptions {
  /** Where each partition ends. 'end' is the ends of what is committed now. By default there is no end. */
  readonly until?: 'end' | readonly number[];
  /** Where a partition starts that is opened without a mark. The default is its earliest record. */
  readonly startAt?: readonly number[] | { readonly time: number };
  readonly pauses?: boolean;
  /** How the partitions are numbered. The default is by the names of the topics. */
  readonly layout?: TopicLayout;
  /** Asked when there are new partitions or topics, where several processes must agree on their numbers. */
  renumber?(): Promise<TopicLayout>;
}

/** One topic, or several as one. A mark is the offset that comes next. */
export interface TopicLog extends Log {
  /** As it is bound: a name, several, or a pattern. */
  readonly topic: string;
  readonly layout: TopicLayout;
  /** By partition. One that was added since is empty. */
  readonly ends?: readonly number[];
  /** By partition: the earliest offset that is left, or the first whose message is stamped with a time or later. */
  offsetsAt(place: 'earliest' | { readonly time: number }): Promise<readonly number[]>;
  /** The first few records between two offsets, if there are any. It fetches little more than those. */
  glance(partition: number, from: number, until: number): Promise<Slice | undefined>;
  /** Looks for new partitions and topics, and returns them all. */
  refresh(): Promise<readonly number[]>;
}

interface Decoders {
  readonly values: PayloadDecoder;
  readonly keys: PayloadDecoder | undefined;
  readonly passedOn: boolean;
  onUnreadKey(): void;
}

const GLANCE = { records: 64, bytes: 16 * 2 ** 10 };

/** Looking for new topics lists all that the cluster has, so it is not done at every refresh. */
const SEARCH_EVERY = 5000;

/** A broker answers a fetch within half a second, with records or without. */
const LONGEST_SILENCE = 5000;

const DELETED: PartitionReader = { read: async () => undefined, caughtUp: () => true, close: async () => {} };

async function decodersOf(kafka: Kafka, topic: string, options: ReadOptions): Promise<Decoders> {
  return {
    values: await valueDecoder(options, kafka.registry?.subject(`${topic}-value`)),
    keys: await keyDecoder(options, kafka.registry?.subject(`${topic}-key`)),
    passedOn: options.passedOn ?? false,
    onUnreadKey: () => options.name !== undefined && kafka.unreadKeys.set(options.name, topic),
  };
}

export async function openTopicLog(kafka: Kafka, binding: string, options: TopicReadOptions): Promise<TopicLog> {
  const { until, startAt = [] } = options;
  const decoders = new Map<string, Decoders>();
  const prepare = async (layout: TopicLayout) => {
    for (const topic of layout.topics.keys()) {
      if (!decoders.has(topic)) decoders.set(topic, await decodersOf(kafka, topic, options));
    }
    return { layout, partitions: [...layout.places.keys()] };
  };
  const first = await prepare(options.layout ?? (await TopicLayout.find(kafka.admin, binding)));
  const ends = until === 'end' ? await first.layout.offsets('stable') : until;
  const starts = 'time' in startAt ? await first.layout.offsets(startAt) : startAt;
  const cursors = new Set<PartitionCursor>();
  let searchedAt = performance.now();

  const readerAt = (number: number, range: Range, bounded: boolean): PartitionReader => {
    const { topic, partition, topicId } = log.layout.places[number];
    if (log.layout.gone.has(topic)) return DELETED;
    const cursor = kafka.openPartition(topic, partition, { ...range, topicId });
    cursors.add(cursor);
    const close = async () => {
      cursors.delete(cursor);
      cursor.close();
    };
    const place = `topic ${topic}, partition ${partition}`;
    return { ...readerOf(cursor, place, decoders.get(topic) as Decoders, bounded), close };
  };

  const log = {
    description: `kafka:${binding}`,
    stamped: true,
    resumable: true,
    pauses: options.pauses,
    topic: binding,
    ...first,
    ends,
    open(partition: number, from?: { mark: unknown }): PartitionReader {
      if (from && typeof from.mark !== 'number') {
        const problem = `The stored state has read something other than a topic where kafka:${binding} is now bound.`;
        throw new ThalwegError('state', problem, 'Bind the input as before, or start with new state.');
      }
      const start = (from?.mark as number | undefined) ?? starts[partition] ?? 'earliest';
      return readerAt(partition, { from: start, until: ends && (ends[partition] ?? 0) }, ends !== undefined);
    },
    offsetsAt: (place: 'earliest' | { time: number }): Promise<number[]> => log.layout.offsets(place),
    async glance(partition: number, from: number, until: number) {
      const reader = readerAt(partition, { from, until, fetchBytes: GLANCE.bytes }, true);
      try {
        let slice = await reader.read(GLANCE.records);
        while (slice?.values.length === 0) slice = await reader.read(GLANCE.records);
        return slice;
      } finally {
        await reader.close();
      }
    },
    async refresh(): Promise<readonly number[]> {
      const [before, search] = [log.layout, performance.now() - searchedAt > SEARCH_EVERY];
      if (search) searchedAt = performance.now();
      const grown = await before.grown(search);
      if (grown === before) return log.partitions;
      const next = await prepare((await options.renumber?.()) ?? grown);
      // Calls may overlap.
      if (next.partitions.length > log.partitions.length) Object.assign(log, next);
      return log.partitions;
    },
    outOfReach: () => [...cursors].some((cursor) => cursor.silence() > LONGEST_SILENCE),
    async close() {
      for (const cursor of cursors) cursor.close();
    },
  };
  return log;
}

function readerOf(cursor: PartitionCursor, place: string, decoders: Decoders, bounded: boolean) {
  let passed = 0;
  /** The messages that the caller surely has, since it has asked for more. Until then they are on their way. */
  let received = 0;
  return {
    async read(limit: number): Promise<Slice | undefined> {
      received = cursor.given;
      const messages = await cursor.read(limit);
      if (!messages) return undefined;
      const { nextOffset } = messages;
      const headers = headersOf(messages, decoders.passedOn);
      const values = await decoders.values(payloadsOf(messages, 'value', headers));
      const keys = await decoders.keys?.(payloadsOf(messages, 'key', headers));
      if (!keys && messages.keyLengths.some((length) => length >= 0)) decoders.onUnreadKey();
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
    caughtUp: () => received === cursor.given && cursor.caughtUp(),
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
