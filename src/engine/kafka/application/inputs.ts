// An application's input topics: what its record says of them, and how they are opened.

import { ThalwegError } from '../../../base/errors.ts';
import {
  bindsTopic,
  isSeveral,
  type Kafka,
  openTopicLog,
  type StoredLayout,
  sameTopic,
  TopicLayout,
  type TopicLog,
} from '../../../connectors/kafka/index.ts';
import type { InputSpec } from '../../../dsl/plan.ts';
import { addHistory } from '../../history/archived.ts';
import { type Job, readOptionsOf } from '../../launch/job.ts';
import { timingOf } from '../../upgrade/version.ts';
import { type ApplicationRecord, type RecordedInput, settleRecord } from './application-record.ts';
import { afresh, INTERNAL_TOPICS, topicOf } from './topics.ts';

/** The present ends of an input that feeds `all()`. */
export async function endsForAll(name: string, layout: TopicLayout): Promise<number[]> {
  const [starts, ends, topic] = [await layout.offsets('earliest'), await layout.offsets('stable'), layout.binding];
  if (ends.some((end, partition) => end > starts[partition])) return ends;
  const problem = `The input "${name}" feeds all(), which takes only what its topic holds at the start, but ${topic} is empty.`;
  throw new ThalwegError('input', problem, `Fill it first, as with "thalweg feed FILE kafka:${topic}".`);
}

/** No commit notes a position in an empty partition, so without this its first records could expire unnoticed. */
async function startsOfEmpty(layout: TopicLayout): Promise<(number | null)[]> {
  const [starts, ends] = [await layout.offsets('earliest'), await layout.offsets('stable')];
  return starts.map((start, partition) => (start >= ends[partition] ? start : null));
}

/** A pattern that takes in what the application writes would feed it its own output for ever. */
function refuseOwnTopics({ app, topics }: Job, name: string, binding: string): void {
  const written = [...topics.values(), ...INTERNAL_TOPICS.map((role) => topicOf(app, role))];
  const own = written.find((topic) => bindsTopic(binding, topic));
  if (own === undefined) return;
  const problem = `The input "${name}" is bound to kafka:${binding}, which takes in ${own}, a topic that the application writes.`;
  throw new ThalwegError('usage', problem, 'Narrow the pattern, or write to another topic.');
}

/** Stored offsets mean something only in the topics that they were read from. A binding may gain others. */
async function storedLayout(kafka: Kafka, { app }: Job, was: RecordedInput, binding: string): Promise<StoredLayout> {
  for (const { name: topic, id } of was.layout ?? [{ name: was.topic, id: was.id }]) {
    const bound = (isSeveral(binding) || !was.layout) && bindsTopic(binding, topic);
    const now = await (was.layout || !bound ? kafka.admin.find(topic) : kafka.admin.require(topic));
    if (!bound && (now || !was.layout || !isSeveral(binding))) {
      const problem = `The application ${app} reads "${was.name}" from the topic ${was.topic}, not from ${binding}.`;
      throw new ThalwegError('state', problem, `Bind the input as before, or ${afresh(app)}.`);
    }
    if (now && !sameTopic(id, now.id)) {
      const problem = `The topic ${topic} has been deleted and created again since the application ${app} read it.`;
      throw new ThalwegError('state', problem, `Its offsets mean nothing there: ${afresh(app)}.`);
    }
  }
  return was.layout ?? [await kafka.admin.require(was.topic)];
}

async function inputFor(
  kafka: Kafka,
  job: Job,
  name: string,
  topic: string,
  was?: RecordedInput,
): Promise<RecordedInput> {
  const several = isSeveral(topic);
  if (several) refuseOwnTopics(job, name, topic);
  const stored = was && (await storedLayout(kafka, job, was, topic));
  const layout = await TopicLayout.find(kafka.admin, topic, stored);
  let starts = was?.starts ?? (await startsOfEmpty(layout));
  if (several && starts.length < layout.places.length) {
    // A partition that a known topic has gained was empty at offset 0. A new topic may have been there for long.
    const [known, found] = [new Set(stored?.map((each) => each.name)), await startsOfEmpty(layout)];
    const added = layout.places.map((place, number) => (known.has(place.topic) ? 0 : found[number]));
    starts = [...starts, ...added.slice(starts.length)];
  }
  const ends = was?.ends ?? (job.topology.inputs.get(name)?.finite ? await endsForAll(name, layout) : undefined);
  return {
    name,
    topic,
    id: several ? '' : layout.stored[0].id,
    layout: several ? layout.stored : undefined,
    starts,
    ends,
    timing: timingOf(job, name),
  };
}

export async function inputsFor(kafka: Kafka, job: Job, recorded: readonly RecordedInput[]): Promise<RecordedInput[]> {
  const inputs = new Map(recorded.map((input) => [input.name, input]));
  for (const [name, topic] of job.inputTopics)
    inputs.set(name, await inputFor(kafka, job, name, topic, inputs.get(name)));
  return [...inputs.values()];
}

export async function openInput(kafka: Kafka, job: Job, recorded: RecordedInput) {
  const { settings, topology } = job;
  const { name, topic, ends } = recorded;
  let { starts } = recorded;
  /** All instances number new partitions alike, as they go by the record. */
  const renumber = async () => {
    const { inputs } = await settleRecord(kafka, job.app, async (record) => {
      const latest = record as ApplicationRecord;
      return { ...latest, inputs: await inputsFor(kafka, job, latest.inputs) };
    });
    const input = inputs.find((each) => each.name === name) as RecordedInput;
    if (input.starts.length > starts.length) starts = input.starts;
    return TopicLayout.of(kafka.admin, topic, input.layout as StoredLayout);
  };
  const numbering = recorded.layout && { layout: await TopicLayout.of(kafka.admin, topic, recorded.layout), renumber };
  const spec = topology.plan.inputs.get(name) as InputSpec;
  const options = readOptionsOf(spec, settings);
  const bounds = ends ? { until: ends } : settings.untilEnd && { until: 'end' as const, pauses: true };
  const log: TopicLog = await openTopicLog(kafka, topic, { ...options, ...bounds, ...numbering });
  addHistory(job, spec, log);
  const open = log.open.bind(log);
  log.open = (partition, from) => {
    // A partition that was added since the first start was empty at offset 0.
    const start = partition < starts.length ? starts[partition] : 0;
    return open(partition, from ?? (start === null ? undefined : { mark: start, ended: false }));
  };
  for (const gone of log.layout.gone) {
    job.log({
      level: 'warn',
      message: `The topic ${gone} of the input "${name}" has been deleted, with whatever was not yet read.`,
    });
  }
  if (ends)
    job.log({ level: 'info', message: `The input "${name}" ends at the offsets ${ends.join(', ')} of ${topic}.` });
  return log;
}
