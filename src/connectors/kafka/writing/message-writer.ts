// Output records to messages in an outbox.
import { formatDuration } from '../../../base/duration.ts';
import { messageOf, preview, ThalwegError } from '../../../base/errors.ts';
import type { Headers } from '../../../base/values.ts';
import { keyEncoder } from '../../../formats/messages/keys.ts';
import type { ValueEncoder } from '../../../formats/messages/message-format.ts';
import { SCHEMA_HEADERS } from '../../../formats/messages/registry/frames.ts';
import { valueEncoder } from '../../../formats/messages/values.ts';
import type { WriteOptions } from '../../../formats/settings.ts';
import type { OpenOptions, OutputRecord } from '../../log.ts';
import type { Kafka } from '../client.ts';
import { originalOf } from '../reading/original-message.ts';
import { isTopicName, TOPIC_NAME_RULE } from '../topic-names.ts';
import type { Outbox, TopicOutbox } from './outbox.ts';

export interface TopicWriteOptions extends WriteOptions, Pick<OpenOptions, 'refuse'> {
  /** Of a topic that has to be created. The default is the broker's. */
  readonly partitions?: number;
}

export interface MessageWriter {
  /** It returns a promise only for a route that is new to it. Await that before the next write or commit. */
  write(records: readonly OutputRecord[]): void | Promise<void>;
}

const ROUTE = '{route}';

/** How long a message may take from here to its broker, retries included. */
const LONGEST_JOURNEY = 600_000;

/** What each client has warned of, however many lanes write the topic. */
const warned = new WeakMap<Kafka, Set<string>>();

/** Creates the topic if it is missing: at once, or with `{route}` in the pattern, when a record first goes there. */
export async function messageWriter(
  kafka: Kafka,
  outbox: Outbox,
  topicPattern: string,
  options: TopicWriteOptions,
): Promise<MessageWriter> {
  const open = async (name: string) => {
    const encoders = {
      value: await valueEncoder(options, kafka.registry?.subject(`${name}-value`)),
      key: await keyEncoder(options, kafka.registry?.subject(`${name}-key`)),
    };
    if (!(await kafka.admin.describe(name))) await kafka.admin.createTopic(name, { partitions: options.partitions });
    const topic = await outbox.topic(name, { compression: kafka.settings.compression });
    return new TopicWriter(kafka, topic, encoders, options);
  };
  const writers = new Map<string | undefined, TopicWriter>();
  const single = topicPattern.includes(ROUTE) ? undefined : await open(topicPattern);
  const writeAll = (records: readonly OutputRecord[]) => {
    const now = Date.now();
    for (const record of records) {
      const writer = single ?? writers.get(record.route);
      try {
        if (!writer) throw badRoute(topicPattern, record.route);
        writer.add(record, now);
      } catch (error) {
        if (!(error instanceof ThalwegError) || error.code !== 'output') throw error;
        if (!options.refuse) throw withWayPast(error);
        for (const smaller of options.refuse(record, error, writer?.room)) writer?.add(smaller, now);
      }
    }
  };
  const openRoutes = async (records: readonly OutputRecord[]) => {
    for (const { route } of records) {
      const name = route === undefined || writers.has(route) ? undefined : nameFor(topicPattern, route);
      if (name !== undefined) writers.set(route, await open(name));
    }
  };
  return {
    write: (records) =>
      single || records.every(({ route }) => writers.has(route))
        ? writeAll(records)
        : openRoutes(records).then(() => writeAll(records)),
  };
}

function withWayPast(error: ThalwegError): ThalwegError {
  error.message += ' In a run, --on-error reject keeps such records aside.';
  return error;
}

/** Undefined where the route makes no valid name. Names that start with two underscores are Kafka's own. */
function nameFor(pattern: string, route: string): string | undefined {
  const name = pattern.replaceAll(ROUTE, () => route);
  return isTopicName(name) && (!name.startsWith('__') || pattern.startsWith('__')) ? name : undefined;
}

function badRoute(pattern: string, route: string | undefined): ThalwegError {
  if (route === undefined) {
    const problem = `kafka:${pattern} has ${ROUTE} in it, but the output has no route.`;
    return new ThalwegError('usage', problem, 'Give it one with to({ route }), or name one topic.');
  }
  const name = pattern.replaceAll(ROUTE, () => route);
  const problem = `The route ${preview(route, 80)} gives ${preview(name, 80)}, which can't be the name of a topic.`;
  return new ThalwegError('output', problem, `Have the route function keep to ${TOPIC_NAME_RULE}.`);
}

type Encoders = Readonly<Record<'key' | 'value', ValueEncoder>>;

/** The header that named an input's schema would make a reader take the output for that. */
function withoutSchemaIds(headers: Headers | undefined): Headers | undefined {
  if (!headers || !(SCHEMA_HEADERS.key in headers || SCHEMA_HEADERS.value in headers)) return headers;
  const { [SCHEMA_HEADERS.key]: _key, [SCHEMA_HEADERS.value]: _value, ...rest } = headers;
  return rest;
}

class TopicWriter {
  readonly #kafka: Kafka;
  readonly #topic: TopicOutbox;
  readonly #encoders: Encoders;
  readonly #unchanged: boolean;
  readonly #stampsNow: boolean;
  #dropsKeysOf: readonly string[];
  /** How long the topic keeps a message, counted from its timestamp. */
  #retention = Infinity;
  /** How old a timestamp may be now, if the broker is to take it. */
  readonly #maxAge: number = Infinity;
  #toldOfAge = false;

  constructor(kafka: Kafka, topic: TopicOutbox, encoders: Encoders, options: WriteOptions) {
    this.#kafka = kafka;
    this.#topic = topic;
    this.#encoders = encoders;
    this.#stampsNow = options.stampsNow ?? false;
    this.#unchanged = options.unchanged ?? false;
    this.#dropsKeysOf = options.dropsKeysOf ?? [];
    const { config } = topic;
    const expires = config['cleanup.policy']?.includes('delete') && config['message.timestamp.type'] === 'CreateTime';
    if (expires && Number(config['retention.ms']) >= 0) this.#retention = Number(config['retention.ms']);
    // Brokers before 3.6 have only the second setting, and those from 4.0 on only the first.
    const limits = [config['message.timestamp.before.max.ms'], config['message.timestamp.difference.max.ms']];
    const limit = Math.min(...limits.map((millis) => Number(millis ?? Infinity)));
    if (config['message.timestamp.type'] === 'CreateTime')
      this.#maxAge = limit - Math.min(Math.ceil(limit / 2), LONGEST_JOURNEY);
  }

  /** The most bytes that one message may have. */
  get room(): number {
    return this.#topic.maxRecordBytes;
  }

  add(record: OutputRecord, now: number) {
    const topic = this.#topic;
    const original = this.#unchanged ? originalOf(record.headers) : undefined;
    const key = original ? original.messages.key(original.index) : this.#encode('key', record.key);
    if (this.#dropsKeysOf.length > 0 && this.#kafka.unreadKeys.size > 0) this.#warnOfKeys();
    // Records without a key keep the order of the partition that they came from.
    const partition = key === null ? record.partition % topic.partitions : topic.partitionOf(key);
    // Kafka refuses a timestamp far ahead, and has none before 1970. A record from a file without time has 0.
    const wanted = original ? original.messages.timestamps[original.index] : record.time;
    const time = wanted > 0 && wanted < now && !this.#stampsNow ? Math.floor(wanted) : now;
    const timestamp = Math.max(time, now - this.#maxAge);
    if (timestamp > time && !this.#toldOfAge) this.#warnOfAge(time);
    if (now - timestamp > this.#retention) this.#warnOfRetention(timestamp);
    if (original) {
      const { messages, index } = original;
      topic.add(partition, key, messages.value(index), timestamp, messages.encodedHeaders(index));
    } else {
      topic.add(partition, key, this.#encode('value', record.value), timestamp, withoutSchemaIds(record.headers));
    }
  }

  #encode(part: keyof Encoders, value: unknown) {
    try {
      return value === null || value === undefined ? null : this.#encoders[part](value);
    } catch (error) {
      const problem = `${part === 'key' ? 'The key ' : ''}${preview(value, 120)} can't be written to topic ${this.#topic.name}: ${messageOf(error)}.`;
      throw new ThalwegError('output', problem, `Change the ${part}, or the output's format.`, { cause: error });
    }
  }

  #warnOfKeys() {
    const input = this.#dropsKeysOf.find((each) => this.#kafka.unreadKeys.has(each));
    if (input === undefined) return;
    this.#dropsKeysOf = [];
    this.#warnOnce(
      `keys of ${input}`,
      `Topic ${this.#kafka.unreadKeys.get(input)} has keys, but the input "${input}" does not read them, so its records go ` +
        `to topic ${this.#topic.name} without any. To keep them, give from() a key, or write with to({ unchanged: true }).`,
    );
  }

  #warnOfRetention(timestamp: number) {
    const retention = formatDuration(this.#retention);
    this.#retention = Infinity;
    this.#warnOnce(
      `retention of ${this.#topic.name}`,
      `Topic ${this.#topic.name} keeps messages for ${retention}, and is being sent one of ${new Date(timestamp).toISOString()}, ` +
        'which it may delete within minutes. Raise its retention.ms to keep such messages.',
    );
  }

  #warnOfAge(timestamp: number) {
    this.#toldOfAge = true;
    this.#warnOnce(
      `age of ${this.#topic.name}`,
      `Topic ${this.#topic.name} refuses timestamps as old as ${new Date(timestamp).toISOString()}, so such messages get the oldest that it ` +
        'takes. Raise its message.timestamp.before.max.ms to keep their event times.',
    );
  }

  #warnOnce(subject: string, warning: string) {
    const said = warned.get(this.#kafka) ?? new Set<string>();
    if (said.has(subject)) return;
    warned.set(this.#kafka, said.add(subject));
    this.#kafka.warn(warning);
  }
}
