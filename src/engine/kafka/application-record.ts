// What all instances of an application must agree on. Its topic is a log of revisions, of which the first with each
// number counts, so instances that start together end up with the same record.
import type { Kafka } from '../../connectors/kafka/index.ts';
import { ThalwegError } from '../../dsl/errors.ts';
import { topicOf } from './topics.ts';

/** The layout of the record and of the messages in the changelog and the repartition topic. */
export const APPLICATION_FORMAT = 1;

export interface RecordedInput {
  readonly name: string;
  /** What it is bound to, as `kafka:TOPIC` or a path. */
  readonly where: string;
  /** The incarnation of its topic. */
  readonly id?: string;
  /** Where each partition ends, if the input feeds `all()`. */
  readonly ends?: readonly number[];
}

export interface ApplicationRecord {
  readonly format: number;
  readonly revision: number;
  readonly pipeline: string;
  readonly lanes: number;
  /** The incarnations of the changelog and, if the pipeline shuffles, of the repartition topic. */
  readonly changelogId: string;
  readonly repartitionId?: string;
  readonly inputs: readonly RecordedInput[];
  /** What the stores hold, for the check of an edited pipeline. */
  readonly steps: unknown;
}

export type Revision = Omit<ApplicationRecord, 'format' | 'revision'>;

export function parseRecord(text: string, topic: string): ApplicationRecord {
  let record: Partial<ApplicationRecord> | null = null;
  try {
    record = JSON.parse(text);
  } catch {}
  if (typeof record?.format !== 'number' || typeof record.revision !== 'number') {
    const problem = `The topic ${topic} holds messages that Thalweg did not write.`;
    throw new ThalwegError('state', problem, 'Give the application another id with --app.');
  }
  if (record.format !== APPLICATION_FORMAT) {
    const problem = `The topic ${topic} is in format ${record.format}, and this Thalweg reads format ${APPLICATION_FORMAT}.`;
    throw new ThalwegError('state', problem, 'Run the version of Thalweg that wrote it, or a later one.');
  }
  return record as ApplicationRecord;
}

/** It is undefined for an application that has never started. */
export async function readRecord(kafka: Kafka, app: string): Promise<ApplicationRecord | undefined> {
  const topic = topicOf(app, 'application');
  if (!(await kafka.admin.describe(topic))) return undefined;
  const [until] = await kafka.admin.offsets(topic, 'high');
  const cursor = kafka.openPartition(topic, 0, { from: 0, until });
  let record: ApplicationRecord | undefined;
  try {
    for (let messages = await cursor.read(100); messages; messages = await cursor.read(100)) {
      for (let index = 0; index < messages.count; index++) {
        const next = parseRecord(String(messages.value(index)), topic);
        if (next.revision === (record?.revision ?? 0) + 1) record = next;
      }
    }
  } finally {
    cursor.close();
  }
  return record;
}

/** Asks `revise` what the record should be, until that is what it is. */
export async function settleRecord(
  kafka: Kafka,
  app: string,
  revise: (record: ApplicationRecord | undefined) => Promise<Revision>,
): Promise<ApplicationRecord> {
  for (;;) {
    const record = await readRecord(kafka, app);
    const wanted = { format: APPLICATION_FORMAT, revision: record?.revision ?? 0, ...(await revise(record)) };
    if (record && JSON.stringify(wanted) === JSON.stringify(record)) return record;
    const outbox = kafka.outbox();
    const text = JSON.stringify({ ...wanted, revision: wanted.revision + 1 });
    (await outbox.topic(topicOf(app, 'application'))).add(0, null, text, Date.now());
    await (await kafka.idempotentWriter()).send(outbox);
  }
}
