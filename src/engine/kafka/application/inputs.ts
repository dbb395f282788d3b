// An application's input topics: what its record says of them, and how they are opened.

import { ThalwegError } from '../../../base/errors.ts';
import { type Kafka, openTopicLog, sameTopic, type TopicLog } from '../../../connectors/kafka/index.ts';
import type { InputSpec } from '../../../dsl/plan.ts';
import { addHistory } from '../../history/archived.ts';
import { type Job, readOptionsOf } from '../../launch/job.ts';
import type { RecordedInput } from './application-record.ts';
import { afresh } from './topics.ts';

/** The present ends of a topic that feeds `all()`. */
export async function endsForAll(kafka: Kafka, name: string, topic: string): Promise<number[]> {
  const [starts, ends] = [await kafka.admin.offsets(topic, 'earliest'), await kafka.admin.offsets(topic, 'stable')];
  if (ends.some((end, partition) => end > starts[partition])) return ends;
  const problem = `The input "${name}" feeds all(), which takes only what its topic holds at the start, but ${topic} is empty.`;
  throw new ThalwegError('input', problem, `Fill it first, as with "thalweg feed FILE kafka:${topic}".`);
}

/** No commit notes a position in an empty partition, so without this its first records could expire unnoticed. */
async function startsOfEmpty(kafka: Kafka, topic: string): Promise<(number | null)[]> {
  const [starts, ends] = [await kafka.admin.offsets(topic, 'earliest'), await kafka.admin.offsets(topic, 'stable')];
  return starts.map((start, partition) => (start >= ends[partition] ? start : null));
}

/** Stored offsets mean something only in the topic that they were read from. */
export async function inputsFor(kafka: Kafka, job: Job, recorded: readonly RecordedInput[]): Promise<RecordedInput[]> {
  const inputs = new Map(recorded.map((input) => [input.name, input]));
  for (const [name, topic] of job.inputTopics) {
    const [{ id }, was] = [await kafka.admin.require(topic), inputs.get(name)];
    if (was && was.topic !== topic) {
      const problem = `The application ${job.app} reads "${name}" from the topic ${was.topic}, not from ${topic}.`;
      throw new ThalwegError('state', problem, `Bind the input as before, or ${afresh(job.app)}.`);
    }
    if (was && !sameTopic(was.id, id)) {
      const problem = `The topic ${topic} has been deleted and created again since the application ${job.app} read it.`;
      throw new ThalwegError('state', problem, `Its offsets mean nothing there: ${afresh(job.app)}.`);
    }
    const starts = was?.starts ?? (await startsOfEmpty(kafka, topic));
    const ends =
      was?.ends ?? (job.topology.inputs.get(name)?.finite ? await endsForAll(kafka, name, topic) : undefined);
    inputs.set(name, { name, topic, id, starts, ends });
  }
  return [...inputs.values()];
}

export async function openInput(kafka: Kafka, job: Job, { name, topic, starts, ends }: RecordedInput) {
  const { settings, topology } = job;
  const spec = topology.plan.inputs.get(name) as InputSpec;
  const options = readOptionsOf(spec, settings);
  const bounds = ends ? { until: ends } : settings.untilEnd && { until: 'end' as const, pauses: true };
  const log: TopicLog = await openTopicLog(kafka, topic, { ...options, ...bounds });
  addHistory(job, spec, log);
  const open = log.open.bind(log);
  log.open = (partition, from) => {
    // A partition that was added since the first start was empty at offset 0.
    const start = partition < starts.length ? starts[partition] : 0;
    return open(partition, from ?? (start === null ? undefined : { mark: start, ended: false }));
  };
  if (ends)
    job.log({ level: 'info', message: `The input "${name}" ends at the offsets ${ends.join(', ')} of ${topic}.` });
  return log;
}
