// What all instances of an application must agree on. Its topic is a log of revisions, of which the first with each
// number counts, so instances that start together end up with the same record.

import { ThalwegError } from '../../../base/errors.ts';
import {
  bindsTopic,
  type Kafka,
  placesOf,
  type StoredLayout,
  sameTopic,
  type TopicPartition,
} from '../../../connectors/kafka/index.ts';
import { STORE_FORMAT } from '../../../state/store.ts';
import type { StoredSteps } from '../../plan/edits.ts';
import { CHANGELOG_FORMAT } from '../changelog/changelog-format.ts';
import { liveIdOf } from '../generations/control.ts';
import type { Placement } from './placement.ts';
import { INTERNAL_TOPICS, topicOf } from './topics.ts';

/** Format 1 had no placement, and its instances committed each lane alone. It is still read. */
export const RECORD_FORMAT = 2;

/** The layouts of the record itself, of the changelog's messages, and of the keys and values in those. */
const FORMATS = { format: RECORD_FORMAT, changelogFormat: CHANGELOG_FORMAT, storeFormat: STORE_FORMAT };
type Formats = Readonly<Record<keyof typeof FORMATS, number>>;

export interface RecordedInput {
  readonly name: string;
  /** As it is bound. */
  readonly topic: string;
  /** The incarnation of the topic. It is empty where there are several. */
  readonly id: string;
  /** There if it is bound to several topics, or a pattern. */
  readonly layout?: StoredLayout;
  /** Where each partition starts, if it was empty at the first start or `from` said so. Null is the earliest when read. */
  readonly starts: readonly (number | null)[];
  /** Where each partition ends, if the input feeds `all()`. */
  readonly ends?: readonly number[];
  /** Hashes of what gives its records their times, and of what decides how long steps wait for them. Format 1 has none. */
  readonly timing?: { readonly time: string; readonly wait: string };
}

/** Finds the topic and partition that each of an input's partition numbers stands for. */
export function placeFinder({ topic, layout }: RecordedInput): (number: number) => TopicPartition | undefined {
  const places = layout && placesOf(layout);
  return (partition) => (places ? places[partition] : { topic, partition });
}

/** The topics that an input has read. */
export const topicsOf = ({ topic, layout }: RecordedInput): string[] => layout?.map(({ name }) => name) ?? [topic];

/** The incarnation of one of those topics that it has read. */
export const topicIdOf = ({ id, layout }: RecordedInput, topic: string): string =>
  layout?.find(({ name }) => name === topic)?.id ?? id;

/** What `from` came to at the first start, in event time. */
export interface Start {
  /** By input: earlier records only move the watermark. */
  readonly since: Readonly<Record<string, number>>;
  /** Earlier results are not written. */
  readonly outputsFrom: number;
}

export interface ApplicationRecord extends Formats {
  readonly revision: number;
  readonly lanes: number;
  /** It is missing where the application started in format 1. */
  readonly placement?: Placement;
  /** The incarnations of the changelog and, if the pipeline shuffles, of the repartition topic. */
  readonly changelogId: string;
  readonly repartitionId?: string;
  readonly inputs: readonly RecordedInput[];
  readonly start?: Start;
  /** Every topic that an output has been bound to. One may hold `{route}`. */
  readonly outputs: readonly string[];
  readonly steps: StoredSteps;
  /** The `code` of the version that started last. */
  readonly code?: string;
}

export type Revision = Omit<ApplicationRecord, 'changelogFormat' | 'storeFormat' | 'revision'>;

export function parseRecord(text: string, topic: string): ApplicationRecord {
  let record: Partial<ApplicationRecord> | null = null;
  try {
    record = JSON.parse(text);
  } catch {}
  if (typeof record?.format !== 'number' || typeof record.revision !== 'number') {
    const problem = `The topic ${topic} holds messages that Thalweg did not write.`;
    throw new ThalwegError('state', problem, 'Give the application another id with --app.');
  }
  for (const name of Object.keys(FORMATS) as (keyof Formats)[]) {
    if (record[name] === FORMATS[name] || record[name] === 1) continue;
    const problem = `The topic ${topic} says ${name} ${record[name]}, and this version of Thalweg reads ${FORMATS[name]}.`;
    throw new ThalwegError('state', problem, 'Run the version that wrote it, or start anew under another --app.');
  }
  return record as ApplicationRecord;
}

/** It is undefined for an application that has never started. */
export async function readRecord(kafka: Kafka, app: string): Promise<ApplicationRecord | undefined> {
  const topic = topicOf(app, 'application');
  if (!(await kafka.admin.describe(topic))) return undefined;
  return recordIn(kafka, topic).catch(async (error) => {
    // The topic of a retired generation can be deleted at any moment.
    if (await kafka.admin.describe(topic)) throw error;
    return undefined;
  });
}

async function recordIn(kafka: Kafka, topic: string): Promise<ApplicationRecord | undefined> {
  const [until] = await kafka.admin.offsets(topic, 'high');
  const cursor = kafka.openPartition(topic, 0, { from: 0, until });
  let record: ApplicationRecord | undefined;
  try {
    for (let messages = await cursor.read(100); messages; messages = await cursor.read(100)) {
      for (let index = 0; index < messages.count; index++) {
        if (messages.keyText(index) !== null && record) continue; // It is about generations.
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
    const wanted = { ...FORMATS, revision: record?.revision ?? 0, ...(await revise(record)) };
    if (record && JSON.stringify(wanted) === JSON.stringify(record)) return record;
    const outbox = kafka.outbox();
    const text = JSON.stringify({ ...wanted, revision: wanted.revision + 1 });
    (await outbox.topic(topicOf(app, 'application'))).add(0, null, text, Date.now());
    await (await kafka.idempotentWriter()).send(outbox);
  }
}

const ROUTE = '{route}';

/** Whether some route makes `pattern` that topic. */
function covers(pattern: string, topic: string): boolean {
  const parts = pattern.split(ROUTE).map((part) => part.replace(/\W/g, '\\$&'));
  return new RegExp(`^${parts.join('.+')}$`).test(topic);
}

/** What a replay must know of the live application. It only reads. */
export async function liveApplication(kafka: Kafka, app: string) {
  const record = /^[\w.-]+$/.test(app) ? await readRecord(kafka, await liveIdOf(kafka, app)) : undefined;
  const topics = record ? [...INTERNAL_TOPICS.map((role) => topicOf(app, role)), ...record.outputs] : [];
  return {
    /** Throws if an output is bound to a topic that the application writes. */
    refuseOwn(output: string, pattern: string): void {
      // A bare {route} could be any topic, so it only rules out another bare one.
      const clash = (own: string) => own === pattern || (own !== ROUTE && covers(own, pattern)) || covers(pattern, own);
      const own =
        topics.find(clash) ?? record?.inputs.map(({ topic }) => topic).find((read) => bindsTopic(read, pattern));
      if (own === undefined) return;
      const problem = `The output "${output}" is bound to kafka:${pattern}, but the live application ${app} ${topics.includes(own) ? 'writes' : 'reads'} ${own}.`;
      throw new ThalwegError('usage', problem, 'Bind it to a file, or to a topic of its own.');
    },
    /** How it numbers the partitions of an input with this binding. */
    layoutOf: (input: string, topic: string) =>
      record?.inputs.find((each) => each.name === input && each.topic === topic)?.layout,
    /** Where it ends an input that feeds `all()`, if it reads that from this incarnation of this topic. */
    async endsOf(input: string, topic: string): Promise<readonly number[] | undefined> {
      const recorded = record?.inputs.find((each) => each.name === input && each.topic === topic);
      if (recorded?.layout) return recorded.ends;
      const now = recorded?.ends && (await kafka.admin.describe(topic));
      return now && sameTopic(now.id, recorded.id) ? recorded.ends : undefined;
    },
  };
}
