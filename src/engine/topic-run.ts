import { connectKafka, openTopicLog, topicDestination } from '../connectors/kafka/index.ts';
import type { Destination } from '../connectors/log.ts';
import type { InputSpec } from '../dsl/plan.ts';
import { type Job, readOptionsOf, writeOptionsOf } from './job.ts';
import { endsForAll } from './kafka/application.ts';
import { liveApplication } from './kafka/application-record.ts';
import { runLocally } from './local-run.ts';
import type { Summary } from './summary.ts';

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

/**
 * Runs in this process, in throw-away state, a job that has topics: a replay, or files that are sent to topics.
 * It reads topics up to their present ends, joins no group and commits no offset.
 */
export async function runBesideKafka(job: Job): Promise<Summary> {
  const { settings, topology } = job;
  const kafka = await connectKafka(settings, { warn: (message) => job.log({ level: 'warn', message }) });
  try {
    const [logs, destinations] = [new Map(job.logs), new Map(job.destinations)];
    const live = job.mode === 'replay' ? await liveApplication(kafka, job.app) : undefined;
    for (const [name, pattern] of job.topics) live?.refuseOwn(name, pattern);
    for (const [name, topic] of job.inputTopics) {
      const options = readOptionsOf(topology.plan.inputs.get(name) as InputSpec, settings);
      const finite = topology.inputs.get(name)?.finite;
      const recorded = finite && !job.training ? await live?.endsOf(name, topic) : undefined;
      const until = finite ? (recorded ?? (await endsForAll(kafka, name, topic))) : 'end';
      logs.set(name, await openTopicLog(kafka, topic, { ...options, until }));
    }
    for (const [name, pattern] of job.topics) {
      const topic = topicDestination(kafka, pattern, writeOptionsOf(topology.plan, name, settings));
      const other = destinations.get(name);
      destinations.set(name, other ? both(topic, other) : topic);
    }
    return await runLocally({ ...job, logs, destinations });
  } finally {
    await kafka.close();
  }
}
