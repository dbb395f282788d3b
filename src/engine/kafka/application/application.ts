// Starts an application, or checks that this job may go on with it, and opens its input topics.

import { ThalwegError } from '../../../base/errors.ts';
import type { Key } from '../../../base/values.ts';
import { isOfDeadProcess } from '../../../connectors/kafka/group/group-identity.ts';
import { type Kafka, placesOf, sameTopic, type TopicLog, type TopicOffset } from '../../../connectors/kafka/index.ts';
import type { Job } from '../../launch/job.ts';
import { checkEdit, misfitsOf, type Notice, type StoredSteps, stepsAfter, stepsOf } from '../../plan/edits.ts';
import { format1Notices } from '../../plan/format-1.ts';
import { versionOf } from '../../upgrade/version.ts';
import {
  type ApplicationRecord,
  RECORD_FORMAT,
  type Revision,
  readRecord,
  type Start,
  settleRecord,
} from './application-record.ts';
import { firstStart } from './first-start.ts';
import { inputsFor, openInput } from './inputs.ts';
import { checkInPlace, laneFinder, placementFor } from './placement.ts';
import {
  afresh,
  type Changelog,
  changelogOf,
  checkSettings,
  ensureTopic,
  INTERNAL_TOPICS,
  type InternalTopic,
  topicOf,
} from './topics.ts';

export interface Application {
  readonly lanes: number;
  /** The lane that holds a key. */
  readonly laneOf: (key: Key | undefined) => number;
  readonly start: Start | undefined;
  readonly steps: StoredSteps;
  readonly changelog: Changelog;
  /** The repartition topic, if any records cross between lanes. */
  readonly repartition: string | undefined;
  /** It was started by a release whose messages in the repartition topic have no numbers. */
  readonly mayHoldFormat1: boolean;
  /** The inputs that are topics. */
  readonly logs: ReadonlyMap<string, TopicLog>;
  /** How far the topic of its record has been read. */
  readonly recordEnd: TopicOffset;
  /** Call it as a member of the group, before taking lanes. From then on, releases that read only format 1 refuse to start. */
  enter(): Promise<void>;
}

/** What a new generation takes over from the record of the one before. */
type Inherited = Pick<ApplicationRecord, 'inputs' | 'start'>;

/** A topic that the record names must still be that topic, and a new one must be empty. */
async function internalTopic(kafka: Kafka, app: string, role: InternalTopic, lanes: number, recordedId?: string) {
  const topic = topicOf(app, role);
  if (recordedId === undefined) {
    const info = await ensureTopic(kafka, app, role, lanes);
    const used = (await kafka.admin.offsets(topic, 'high')).some((end) => end > 0);
    // An instance that started a moment sooner may be at work already.
    if (!used || (await readRecord(kafka, app))) return info;
    const problem = `The topic ${topic} holds messages, but the application ${app} has no record of it.`;
    throw new ThalwegError('state', problem, `Restore the topic ${topicOf(app, 'application')}, or ${afresh(app)}.`);
  }
  const info = await kafka.admin.find(topic);
  if (!info || !sameTopic(info.id, recordedId)) {
    const problem = `The topic ${topic} has been deleted, and with it part of the state of the application ${app}.`;
    throw new ThalwegError('state', problem, `It can't go on exactly once: ${afresh(app)}.`);
  }
  await checkSettings(kafka, app, role);
  return info;
}

/** An instance that slept through a reset must not bring its state into the application that has started since. */
async function checkChangelog(kafka: Kafka, app: string, { topic, id }: Changelog): Promise<void> {
  if (sameTopic((await kafka.admin.require(topic)).id, id)) return;
  throw new ThalwegError('state', `The application ${app} was reset while this instance ran.`, 'Start it again.');
}

/** Nor may one that slept through a migration or a rename take a lane again. */
async function checkStillFits(kafka: Kafka, { app, topology }: Job): Promise<void> {
  const [misfit] = misfitsOf((await readRecord(kafka, app))?.steps ?? [], stepsOf(topology));
  if (!misfit) return;
  const problem = `Another version of the pipeline has started as ${app} while this instance ran. ${misfit.problem}`;
  throw new ThalwegError('state', problem, 'Start that version here too.');
}

/** A new or renamed step would send records to instances that don't have it, and they can't read migrated state. */
async function checkSteps(kafka: Kafka, { app, topology }: Job, record: ApplicationRecord): Promise<Notice[]> {
  const notices = checkEdit(
    record.steps,
    stepsOf(topology),
    `Or add --upgrade, which keeps the state that fits and rebuilds the rest; or ${afresh(app)}.`,
  );
  const members = notices.length > 0 ? await kafka.admin.groupMembers(app) : [];
  if (members.every(({ clientId }) => isOfDeadProcess(clientId))) return notices;
  // Instances of the new version may have started together, and the first of them is then the member.
  const latest = (await readRecord(kafka, app)) as ApplicationRecord;
  if (checkEdit(latest.steps, stepsOf(topology), '').length === 0) return notices;
  const problem = `This version of the pipeline adds, renames or migrates a stateful step, and an earlier one is still running as ${app}.`;
  throw new ThalwegError('state', problem, 'Add --upgrade. Or stop all its instances first, then start the new ones.');
}

async function revise(
  kafka: Kafka,
  job: Job,
  record: ApplicationRecord | undefined,
  inherited: Inherited | undefined,
): Promise<Revision> {
  const { app, topology, settings, inputTopics, logs } = job;
  const earlier = record ?? inherited;
  const found = await inputsFor(kafka, job, earlier?.inputs ?? []);
  const { inputs, start } = earlier ? { inputs: found, start: earlier.start } : await firstStart(kafka, job, found);
  for (const notice of record ? await checkSteps(kafka, job, record) : []) job.log(notice);

  const widths = new Map([...logs].map(([name, { partitions }]) => [name, partitions.length]));
  for (const { name, topic, layout } of inputs.filter(({ name }) => inputTopics.has(name))) {
    widths.set(name, layout ? placesOf(layout).length : (await kafka.admin.require(topic)).partitions);
  }
  const widest = Math.max(1, ...widths.values());
  const placementOf = (lanes: number) => (record ? record.placement : placementFor(topology, lanes, widest));
  const wanted = record?.lanes ?? settings.lanes ?? widest;
  checkInPlace(job, placementOf(wanted), wanted, widths);
  await ensureTopic(kafka, app, 'application', 1);
  const changelog = await internalTopic(kafka, app, 'changelog', wanted, record?.changelogId);
  // Of instances that start together, the one that creates the changelog decides.
  const lanes = record?.lanes ?? changelog.partitions;
  const shuffles = (lanes > 1 && topology.depth > 0) || record?.repartitionId !== undefined;
  const repartition = shuffles
    ? await internalTopic(kafka, app, 'repartition', lanes, record?.repartitionId)
    : undefined;
  if (repartition && repartition.partitions < lanes) {
    const problem = `The topic ${repartition.name} has ${repartition.partitions} partitions, for ${lanes} lanes.`;
    throw new ThalwegError('kafka', problem, `Give it ${lanes} partitions.`);
  }
  const outputs = [...new Set([...(record?.outputs ?? []), ...job.topics.values()])];
  const steps = stepsAfter(record?.steps ?? [], stepsOf(topology)).toSorted(([a], [b]) => (a < b ? -1 : 1));
  const format = record?.format ?? RECORD_FORMAT;
  const placement = placementOf(lanes);
  return {
    format,
    lanes,
    placement,
    changelogId: changelog.id,
    repartitionId: repartition?.id,
    inputs,
    start,
    outputs,
    steps,
    code: versionOf(job).code,
  };
}

function checkBindings({ app, logs, topics }: Job): void {
  const once = [...logs.values()].find((log) => !log.resumable);
  if (once) {
    const problem = `A run on Kafka resumes where it stopped, but ${once.description} can't be read again.`;
    throw new ThalwegError('usage', problem, 'Read from a file or a topic.');
  }
  for (const [name, topic] of topics) {
    if (!INTERNAL_TOPICS.some((role) => topicOf(app, role) === topic)) continue;
    const problem = `The output "${name}" is bound to ${topic}, where the application keeps its own data.`;
    throw new ThalwegError('usage', problem, 'Choose another topic, or another --app.');
  }
}

export async function openApplication(kafka: Kafka, job: Job, inherited?: Inherited): Promise<Application> {
  const { app, settings, log } = job;
  checkBindings(job);
  const record = await settleRecord(kafka, app, (stored) => revise(kafka, job, stored, inherited));
  if (record.format === 1) for (const notice of format1Notices(job.topology)) log(notice);
  const { lanes } = record;
  if ((settings.lanes ?? lanes) !== lanes) {
    const message = `The application ${app} keeps its ${lanes} lanes. For ${settings.lanes}, add --upgrade.`;
    log({ level: 'warn', message });
  }

  const logs = new Map<string, TopicLog>();
  for (const input of record.inputs) {
    if (job.inputTopics.has(input.name)) logs.set(input.name, await openInput(kafka, job, input));
  }
  const changelog = await changelogOf(kafka, app, record.changelogId);
  const topic = topicOf(app, 'application');
  return {
    lanes,
    laneOf: laneFinder(record.placement, lanes),
    start: record.start,
    steps: record.steps,
    changelog,
    repartition: record.repartitionId === undefined ? undefined : topicOf(app, 'repartition'),
    mayHoldFormat1: record.placement === undefined,
    logs,
    recordEnd: { topic, partition: 0, offset: (await kafka.admin.offsets(topic, 'high'))[0] },
    async enter() {
      await Promise.all([checkChangelog(kafka, app, changelog), checkStillFits(kafka, job)]);
      if (record.format === RECORD_FORMAT) return;
      await settleRecord(kafka, app, async (latest = record) => ({ ...latest, format: RECORD_FORMAT }));
    },
  };
}
