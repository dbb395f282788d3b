// The live application's output topic, as the other side of a comparison, and how far that application had read.

import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { type Kafka, openTopicLog } from '../../connectors/kafka/index.ts';
import { originalOf } from '../../connectors/kafka/reading/original-message.ts';
import { offsetAt } from '../../connectors/log.ts';
import { readRecord, topicsOf } from '../../engine/kafka/application/application-record.ts';
import { topicOf } from '../../engine/kafka/application/topics.ts';
import { EndOfInput } from '../../engine/kafka/end-of-input.ts';
import { liveIdOf } from '../../engine/kafka/generations/control.ts';
import type { WriteOptions } from '../../formats/settings.ts';
import { spellKey } from '../fields.ts';
import { eachValue } from '../read-values.ts';
import { markIn } from '../repair/header.ts';
import { asJson, type Entry } from './side.ts';

const PATIENCE = 10_000;
/** The most shuffles in a row that are waited for. */
const ROUNDS = 8;

export interface Live {
  readonly entries: readonly Entry[];
  /** By topic and partition: all that follows from the records before these offsets is among the entries. */
  readonly committed: ReadonlyMap<string, readonly number[]> | undefined;
}

/** It is undefined if the application does not write the topic, or has stopped with records between its lanes. */
async function committedBy(kafka: Kafka, name: string, output: string): Promise<Live['committed']> {
  const app = await liveIdOf(kafka, name);
  const record = await readRecord(kafka, app);
  if (!record?.outputs.includes(output)) return undefined;
  const committed = new Map(record.inputs.flatMap(topicsOf).map((topic) => [topic, [] as number[]]));
  for (const { topic, partition, offset } of await kafka.admin.groupOffsets(app)) {
    const offsets = committed.get(topic);
    if (offsets) offsets[partition] = offset;
  }
  const repartition = record.repartitionId === undefined ? undefined : topicOf(app, 'repartition');
  const line = new EndOfInput(kafka, app, { logs: new Map(), repartition }, ROUNDS);
  for (const deadline = Date.now() + PATIENCE; !(await line.reached()); await sleep(100)) {
    if (Date.now() > deadline || (await kafka.admin.groupMembers(app)).length === 0) return undefined;
  }
  return committed;
}

/** With `repairing`, entries keep their `message`. */
export async function readLive(
  kafka: Kafka,
  app: string,
  topic: string,
  options: WriteOptions,
  repairing = false,
): Promise<Live> {
  const committed = await committedBy(kafka, app, topic);
  // The markers of a commit reach its partitions one by one, so this waits for those that are on their way.
  const until = await kafka.admin.offsets(topic, committed || repairing ? 'high' : 'stable');
  const log = await openTopicLog(kafka, topic, { ...options, key: z.string(), until, passedOn: repairing });
  const [entries, places, replaced] = [[] as Entry[], [] as string[], new Set<string>()];
  await eachValue(log, (value, slice, index, partition) => {
    const [offset, timestamp = 0, headers] = [
      offsetAt(slice, index),
      slice.timestamps?.[index],
      slice.headers?.[index],
    ];
    const mark = markIn(headers, topic);
    if (mark?.replaces) replaced.add(`${mark.replaces.partition}/${mark.replaces.offset}`);
    if (mark?.kind === 'removed') return;
    const key = originalOf(headers)?.messages.key(index) ?? null;
    places.push(`${partition}/${offset}`);
    entries.push({
      value: asJson(value),
      key: spellKey(slice.keys?.[index] ?? undefined),
      time: mark?.time ?? timestamp,
      repaired: mark?.hash,
      message: repairing ? { partition, offset, timestamp, key: key && Uint8Array.from(key) } : undefined,
    });
  });
  for (const [index, place] of places.entries()) entries[index].withdrawn = replaced.has(place);
  return { entries, committed };
}
