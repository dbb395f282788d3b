// What Kafka holds of an application, and its deletion. Inputs and outputs are never part of it.
import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../../../base/errors.ts';
import { isOfDeadProcess, isOfThisMachine } from '../../../connectors/kafka/group/group-identity.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import { readRecord } from './application-record.ts';
import { topicOf } from './topics.ts';

/** An instance that was killed on another machine stays in the group until its session times out. */
const MEMBER_TIMEOUT = 10_000;

export interface Remains {
  /** The record's topic is last: a reset that is cut short then leaves an application that refuses to start. */
  readonly topics: readonly string[];
  readonly outputs: readonly string[];
  readonly lanes: number;
}

export async function remainsOf(kafka: Kafka, app: string): Promise<Remains> {
  const record = await readRecord(kafka, app);
  const topics: string[] = [];
  for (const role of ['changelog', 'repartition', 'application'] as const) {
    if (await kafka.admin.describe(topicOf(app, role))) topics.push(topicOf(app, role));
  }
  return { topics, outputs: record?.outputs ?? [], lanes: record?.lanes ?? 0 };
}

export async function checkStopped(kafka: Kafka, app: string): Promise<void> {
  const deadline = performance.now() + MEMBER_TIMEOUT;
  for (;;) {
    const members = await kafka.admin.groupMembers(app);
    const alive = members.filter(({ clientId }) => !isOfDeadProcess(clientId));
    if (alive.length === 0) return;
    if (performance.now() > deadline || alive.some(({ clientId }) => isOfThisMachine(clientId))) {
      const problem = `The application ${app} is running: its consumer group has ${alive.length === 1 ? 'a member' : `${alive.length} members`}.`;
      throw new ThalwegError('state', problem, 'Stop every instance first. Nothing was deleted.');
    }
    await sleep(500);
  }
}

export async function deleteApplication(kafka: Kafka, app: string, { topics, lanes }: Remains): Promise<void> {
  await checkStopped(kafka, app);
  const channel = kafka.groupChannel(app);
  for (const { memberId, clientId } of await kafka.admin.groupMembers(app)) {
    if (isOfDeadProcess(clientId)) await channel.leave(memberId).catch(() => {}); // Its session may just have ended.
  }
  // This settles what a killed instance left open, and fences one that is only suspended.
  for (let lane = 0; lane < lanes; lane++) await kafka.transactionalWriter(`${app}-${lane}`);
  await kafka.admin.deleteGroup(app);
  for (const topic of topics) await kafka.admin.deleteTopics([topic]);
}
