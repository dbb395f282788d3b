// A real broker for the tests, and Kafka's own Java clients to write to it and to judge what it holds.
import { randomBytes } from 'node:crypto';
import { missingTool } from '../../scripts/kafka/jars.js';
import { askJava } from '../../scripts/kafka/peer.js';
import { service } from './services.ts';

export { type Cluster, freePort, startCluster } from '../../scripts/kafka/cluster.js';

const missing = missingTool();
if (missing && process.env.CI) throw new Error(`The Kafka tests need ${missing}. Run .ci/install/kafka.sh.`);
if (missing) console.warn(`SKIPPED: the tests on Kafka, since this machine lacks ${missing}.`);

/** Use it as `describe.skipIf(!hasKafka)`. */
export const hasKafka = !missing;

/** The address of the run's shared broker, or KAFKA_BROKERS. The first call starts it, so make it in `beforeAll`. */
export const kafkaBrokers = async (): Promise<string> => process.env.KAFKA_BROKERS || (await service('kafka')).brokers;

/** A name for a topic or an application that no other test has. */
export const uniqueName = (stem = 'test') => `${stem}-${randomBytes(5).toString('hex')}`;

export interface ClientOptions {
  /** The default is the shared broker. */
  brokers?: string;
  /** Settings of the Java client, such as `compression.type`. */
  settings?: Record<string, string | number | boolean>;
}

export interface Message {
  partition: number;
  offset: number;
  timestamp: number;
  key: string | null;
  value: string | null;
  headers: Record<string, string | null>;
}

async function ask<T>(action: Parameters<typeof askJava>[0]['action'], options: ClientOptions, fields: object) {
  return askJava<T>({ ...options, ...fields, action, brokers: options.brokers ?? (await kafkaBrokers()) });
}

/** Creates a topic, by default under a unique name, and returns its name. */
export async function createTopic(
  partitions = 1,
  options: ClientOptions & { name?: string; config?: Record<string, string | number> } = {},
) {
  const topic = options.name ?? uniqueName();
  await ask('create', options, { topic, partitions });
  return topic;
}

export async function growTopic(topic: string, partitions: number, options: ClientOptions = {}) {
  await ask('grow', options, { topic, partitions });
}

export async function produce(
  topic: string,
  messages: Partial<Omit<Message, 'offset'>>[],
  options: ClientOptions = {},
) {
  await ask('produce', options, { topic, messages });
}

/** Adds messages to the transaction of `id`, which stays open unless `end` is given. */
export async function transact(
  topic: string,
  id: string,
  messages: Partial<Omit<Message, 'offset'>>[],
  end?: 'commit' | 'abort',
  options: ClientOptions = {},
) {
  await ask('transact', options, { topic, id, messages, end });
}

/** Makes the Java clients take text for Latin-1, so that it can hold any bytes. */
export const BINARY = { settings: { 'serializer.encoding': 'ISO-8859-1', 'deserializer.encoding': 'ISO-8859-1' } };

/** Sends each row as JSON, to partition 0 unless `place` says otherwise. */
export function produceRows<T>(
  topic: string,
  rows: readonly T[],
  place: (row: T, index: number) => Partial<Omit<Message, 'offset' | 'value'>> = () => ({ partition: 0 }),
  options: ClientOptions = {},
) {
  const messages = rows.map((row, index) => ({ ...place(row, index), value: JSON.stringify(row) }));
  return produce(topic, messages, options);
}

/** Everything that is committed now, by partition and offset. A missing topic is empty. */
export async function readCommitted(topic: string, options: ClientOptions = {}): Promise<Message[]> {
  const messages = await ask<Message[]>('read', options, { topic });
  return messages.sort((a, b) => a.partition - b.partition || a.offset - b.offset);
}

export async function readRows<T = any>(topic: string, options: ClientOptions = {}): Promise<T[]> {
  return (await readCommitted(topic, options)).map(({ value }) => JSON.parse(value ?? 'null'));
}
