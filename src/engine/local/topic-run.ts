import { ThalwegError } from '../../base/errors.ts';
import {
  bindsTopic,
  connectKafka,
  isSeveral,
  type Kafka,
  openTopicLog,
  TopicLayout,
  type TopicLog,
  topicDestination,
} from '../../connectors/kafka/index.ts';
import type { Destination } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { addHistory } from '../history/archived.ts';
import { liveApplication } from '../kafka/application/application-record.ts';
import { endsForAll } from '../kafka/application/inputs.ts';
import { type Job, readOptionsOf, writeOptionsOf } from '../launch/job.ts';
import type { Summary } from '../runtime/summary.ts';
import { runLocally } from './local-run.ts';

/** Two destinations for one output. The first is a topic, which has no mark. */
function both(topic: Destination, other: Destination): Destination {
  return {
    description: other.description,
    async open(options) {
      const [first, second] = [await topic.open({ ...options, mark: undefined }), await other.open(options)];
      return {
        write: async (records) => void (await Promise.all([first.write(records), second.write(records)])),
        prepare: async (last) => (await Promise.all([first.prepare(last), second.prepare(last)]))[1],
        publish: async () => void (await Promise.all([first.publish(), second.publish()])),
        close: async () => void (await Promise.all([first.close(), second.close()])),
      };
    },
  };
}

/** By input, the offsets at which the partitions of its topic end. */
export type Ends = Readonly<Record<string, readonly number[]>>;

function refuseInput({ inputTopics }: Job, output: string, pattern: string): void {
  const [input] = [...inputTopics].find(([, topic]) => bindsTopic(topic, pattern)) ?? [];
  if (input === undefined) return;
  const problem = `The output "${output}" is bound to kafka:${pattern}, which the input "${input}" reads.`;
  throw new ThalwegError('usage', problem, 'Bind it to a file, or to a topic of its own.');
}

/** A reader would wait for ever for an end that the topic has not reached. */
async function checkEnds(layout: TopicLayout, ends: readonly number[]): Promise<readonly number[]> {
  const [topic, present] = [layout.binding, await layout.offsets('high')];
  // A new topic or partition among several may have taken the number of another.
  const renumbered = isSeveral(topic) && ends.length !== present.length;
  if (!renumbered && ends.every((end, partition) => end <= (present[partition] ?? 0))) return ends;
  const problem = `The topic ${topic} ends at the offsets ${present.join(',')}, short of ${ends.join(',')}.`;
  throw new ThalwegError('input', problem, 'It may have been deleted and created again. Leave --ends out.');
}

/** The job with its topics opened as logs and destinations. They are read up to `ends`, or else to their present ends. */
export async function openTopics(kafka: Kafka, job: Job, ends: Ends = {}): Promise<Job> {
  const { settings, topology } = job;
  const [logs, destinations] = [new Map(job.logs), new Map(job.destinations)];
  const live = job.mode === 'replay' ? await liveApplication(kafka, job.app) : undefined;
  for (const [name, pattern] of job.topics) {
    refuseInput(job, name, pattern);
    live?.refuseOwn(name, pattern);
  }
  const endsOf = async (name: string, layout: TopicLayout) => {
    if (Object.hasOwn(ends, name)) return checkEnds(layout, ends[name]);
    if (!topology.inputs.get(name)?.finite) return 'end';
    return (job.training ? undefined : await live?.endsOf(name, layout.binding)) ?? endsForAll(name, layout);
  };
  for (const [name, topic] of job.inputTopics) {
    const options = readOptionsOf(topology.plan.inputs.get(name) as InputSpec, settings);
    const layout = await TopicLayout.find(kafka.admin, topic, live?.layoutOf(name, topic));
    logs.set(name, await openTopicLog(kafka, topic, { ...options, layout, until: await endsOf(name, layout) }));
  }
  for (const name of job.inputTopics.keys()) {
    addHistory(job, topology.plan.inputs.get(name) as InputSpec, logs.get(name) as TopicLog);
  }
  for (const [name, pattern] of job.topics) {
    const topic = topicDestination(kafka, pattern, writeOptionsOf(topology.plan, name, settings));
    const other = destinations.get(name);
    destinations.set(name, other ? both(topic, other) : topic);
  }
  return { ...job, logs, destinations };
}

export async function withKafka<T>(
  { settings, log }: Pick<Job, 'settings' | 'log'>,
  work: (kafka: Kafka) => Promise<T>,
): Promise<T> {
  const kafka = await connectKafka(settings, { warn: (message) => log({ level: 'warn', message }) });
  try {
    return await work(kafka);
  } finally {
    await kafka.close();
  }
}

/** Runs in this process, in throw-away state, a job that has topics. It joins no group and commits no offset. */
export const runBesideKafka = (job: Job): Promise<Summary> =>
  withKafka(job, async (kafka) => runLocally(await openTopics(kafka, job)));
