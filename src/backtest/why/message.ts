// `--row`: from a message in an output topic to the row that it was written for.
import { z } from 'zod';
import { preview, ThalwegError } from '../../base/errors.ts';
import { openTopicLog } from '../../connectors/kafka/index.ts';
import { offsetAt } from '../../connectors/log.ts';
import { writeOptionsOf } from '../../engine/launch/job.ts';
import { withKafka } from '../../engine/local/topic-run.ts';
import { isNearly } from '../../formats/nearly.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import { spellKey } from '../fields.ts';
import { markIn } from '../repair/header.ts';
import { explainRow, type RowAnswer } from './backward.ts';
import type { Replays } from './replays.ts';

export interface MessagePosition {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

function readMessage({ job, output }: Replays, { topic, partition, offset }: MessagePosition) {
  return withKafka(job, async (kafka) => {
    const format = writeOptionsOf(job.topology.plan, output, job.settings);
    const log = await openTopicLog(kafka, topic, { ...format, key: z.string(), until: 'end' });
    if (!log.partitions.includes(partition))
      throw new ThalwegError(
        'usage',
        `The topic ${topic} has no partition ${partition}.`,
        `It has ${log.partitions.join(', ')}.`,
      );
    const [first, end] = [(await log.offsetsAt('earliest'))[partition], log.ends?.[partition] ?? 0];
    const slice = offset >= first && offset < end ? await log.glance(partition, offset, end) : undefined;
    if (!slice || offsetAt(slice, 0) !== offset) {
      const hint = slice
        ? `The next one is at ${offsetAt(slice, 0)}.`
        : `The partition has the offsets from ${first} to below ${end}.`;
      throw new ThalwegError('usage', `No committed message stands at kafka:${topic}/${partition}/${offset}.`, hint);
    }
    const [value] = slice.values;
    if (value instanceof Undecodable)
      throw new ThalwegError(
        'input',
        `${slice.locate(0)}: ${value.reason}.`,
        'Name the output that wrote it with --output.',
      );
    const time = markIn(slice.headers?.[0], topic)?.time ?? slice.timestamps?.[0] ?? 0;
    return { value, time, key: spellKey(slice.keys?.[0] ?? undefined) };
  });
}

export async function explainMessage(replays: Replays, position: MessagePosition): Promise<RowAnswer> {
  const { value, time, key } = await readMessage(replays, position);
  const wants = (each: unknown) => spellKey(each) === key;
  const accepts = (each: unknown) => isNearly(each, value);

  const same = await explainRow(replays, { wants, accepts, at: time, exactly: true });
  if (typeof same === 'object') return same;
  const other = await explainRow(replays, { wants, at: time, exactly: true });
  if (typeof other === 'object') {
    const cause =
      replays.running.length > 0
        ? 'It is a running result, which the live run wrote before it had read all partitions up to that time'
        : 'The pipeline, its parameters or its input have changed since, or the live run started elsewhere';
    const note = `The message holds ${preview(value)}, but the replay gives this row for its key and time. ${cause}.`;
    return { ...other, differs: true, notes: [note, ...other.notes] };
  }
  // A message is stamped with the time of its writing where its row has none that Kafka takes.
  const anywhere = await explainRow(replays, { wants, accepts });
  if (typeof anywhere === 'object') return anywhere;
  throw new ThalwegError(
    'input',
    `No row of "${replays.output}" in the replay is the message ${preview(value)}.`,
    'Give the pipeline, parameters, inputs and --output of the run that wrote it.',
  );
}
