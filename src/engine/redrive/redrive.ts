// Sends the input messages behind late and rejected records back to their topics. Such a record holds the value as
// its step saw it, so the message is read again at the record's position.

import { preview, ThalwegError } from '../../base/errors.ts';
import { type Kafka, openTopicLog, sameTopic, TopicLayout } from '../../connectors/kafka/index.ts';
import { openLog } from '../../connectors/locations.ts';
import { topicAt } from '../../connectors/schemes.ts';
import { placeFinder, type RecordedInput, readRecord, topicIdOf } from '../kafka/application/application-record.ts';
import type { DeadLetter } from '../kafka/dead-letters.ts';
import { liveIdOf } from '../kafka/generations/control.ts';
import type { Settings } from '../launch/settings.ts';
import { joined } from '../runtime/output/oversized-records.ts';
import type { LateRecord, RejectedRecord } from '../runtime/output/side-records.ts';
import { ledgerKeyOf, messagesBetween, type Original, Sender } from './sender.ts';

export interface RedriveRequest {
  readonly app: string;
  /** Where the late and rejected records are: topics, files or archives. */
  readonly places: readonly string[];
  /** Takes only the records that this step or input set aside. */
  readonly step?: string;
  readonly dryRun?: boolean;
  readonly settings: Settings;
}

export interface Redriven {
  /** Messages by topic. */
  readonly sent: Map<string, number>;
  /** Messages that an earlier redrive sent. */
  earlier: number;
  /** Records that no one message of a topic stands behind, such as the results of windows. */
  derived: number;
  /** Messages that their topic has deleted, and of which the record has no copy. */
  gone: number;
  /** Records from a topic that their input no longer reads. */
  foreign: number;
}

/** Across a wider gap between two offsets, a new fetch is cheaper than reading on. */
const WIDEST_GAP = 5000;

async function* recordsAt(kafka: Kafka, where: string, { s3 }: Settings): AsyncGenerator<LateRecord | RejectedRecord> {
  const topic = topicAt(where);
  const options = { settings: { s3 } as Settings, until: 'end' as const };
  const log = await (topic === undefined ? openLog(where, options) : openTopicLog(kafka, topic, options));
  for (const partition of log.partitions) {
    const reader = log.open(partition);
    try {
      for (let slice = await reader.read(1024); slice; slice = await reader.read(1024)) {
        for (const [index, value] of (slice.values as (RejectedRecord | null)[]).entries()) {
          if (typeof value?.step !== 'string' || typeof value.position !== 'object') {
            const problem = `${slice.locate(index)}: ${preview(value, 80)} is no late or rejected record.`;
            throw new ThalwegError('input', problem, 'Name a place where a run wrote those, as JSON.');
          }
          yield value;
        }
      }
    } finally {
      await reader.close();
    }
  }
}

/** Stretches of one partition that are worth reading in one go. */
function stretchesOf(originals: Iterable<Original>): Original[][] {
  const sorted = [...originals].sort(
    (a, b) => a.topic.localeCompare(b.topic, 'en') || a.partition - b.partition || a.offset - b.offset,
  );
  const stretches: Original[][] = [];
  for (const [index, each] of sorted.entries()) {
    const last = sorted[index - 1];
    if (last?.topic === each.topic && last.partition === each.partition && each.offset - last.offset <= WIDEST_GAP) {
      stretches[stretches.length - 1].push(each);
    } else stretches.push([each]);
  }
  return stretches;
}

/** It throws for a topic that was created again, where the offsets would name other messages. */
async function deletedTopics({ admin }: Kafka, inputs: readonly RecordedInput[]): Promise<string[]> {
  const layouts = inputs.map(({ topic, id, layout }) =>
    TopicLayout.of(admin, '*', layout ?? [{ name: topic, id, partitions: 0 }]),
  );
  return (await Promise.all(layouts)).flatMap(({ gone }) => [...gone]);
}

/** Finds the message behind a record, or says why the application's inputs hold none. */
function originalFinder(inputs: readonly RecordedInput[]): (record: DeadLetter) => Original | 'derived' | 'foreign' {
  const finders = new Map(inputs.map((input) => [input.name, { ...input, placeOf: placeFinder(input) }]));
  return ({ position, topic }) => {
    const input = position && finders.get(position.input);
    const place = position && input?.placeOf(position.partition);
    if (!position || !input || !place) return topic ? 'foreign' : 'derived';
    const topicId = topicIdOf(input, place.topic);
    if (topic && !(topic.name === place.topic && sameTopic(topic.id, topicId))) return 'foreign';
    return { topic: place.topic, topicId, partition: place.partition, offset: position.offset };
  };
}

export async function redrive(kafka: Kafka, request: RedriveRequest): Promise<Redriven> {
  const { app, places, step, dryRun = false, settings } = request;
  const application = await readRecord(kafka, await liveIdOf(kafka, app));
  if (!application) {
    const remedy = 'Check --app and --brokers. For a run on files, mend the records in `rejected` and run on those.';
    throw new ThalwegError('usage', `No application ${app} has run on these brokers.`, remedy);
  }
  const originalOf = originalFinder(application.inputs);
  async function* chosen(): AsyncGenerator<[RejectedRecord, ReturnType<typeof originalOf>]> {
    for (const where of places) {
      for await (const record of joined(recordsAt(kafka, where, settings))) {
        if ('gap' in record || (step !== undefined && record.step !== step)) continue;
        yield [record, originalOf(record)];
      }
    }
  }

  const sender = await Sender.open(kafka, app, dryRun);
  const result: Redriven = { sent: new Map(), earlier: 0, derived: 0, gone: 0, foreign: 0 };
  // Several steps may have set the same message aside.
  const wanted = new Map<string, Original>();
  for await (const [, original] of chosen()) {
    if (typeof original === 'string') result[original]++;
    else wanted.set(ledgerKeyOf(original), original);
  }
  for (const [key, original] of wanted) if (sender.sentEarlier(original) && wanted.delete(key)) result.earlier++;

  const deleted = await deletedTopics(kafka, application.inputs);
  for (const [key, { topic }] of wanted) if (deleted.includes(topic) && wanted.delete(key)) result.gone++;

  const send: Sender['send'] = async (original, message) => {
    if (!wanted.delete(ledgerKeyOf(original))) return;
    await sender.send(original, message);
    result.sent.set(original.topic, (result.sent.get(original.topic) ?? 0) + 1);
  };
  for (const stretch of stretchesOf(wanted.values())) {
    const [{ topic, topicId, partition, offset: first }, { offset: last }] = [stretch[0], stretch[stretch.length - 1]];
    const [earliest] = await kafka.admin.offsetsOf([{ topic, partition }], 'earliest');
    const [end] = await kafka.admin.offsetsOf([{ topic, partition }], 'stable');
    const [from, until] = [Math.max(first, earliest), Math.min(last + 1, end)];
    if (from >= until) continue;
    for await (const some of messagesBetween(kafka, { topic, partition }, from, until)) {
      for (const [index, offset] of some.offsets.entries()) {
        await send(
          { topic, topicId, partition, offset },
          { key: some.key(index), value: some.value(index), headers: some.encodedHeaders(index) },
        );
      }
    }
  }

  // Of a message that could not be read at all, the record holds the bytes.
  for await (const [{ bytes, keyBytes, headers }, original] of wanted.size > 0 ? chosen() : []) {
    if (typeof original === 'string' || !bytes) continue;
    const key = keyBytes === undefined ? null : Buffer.from(keyBytes, 'base64');
    await send(original, { key, value: Buffer.from(bytes, 'base64'), headers });
  }
  await sender.commit();
  return { ...result, gone: result.gone + wanted.size };
}
