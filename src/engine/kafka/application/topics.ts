// The topics of an application, and the settings without which they would lose its data.

import { preview, ThalwegError } from '../../../base/errors.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';

const KEEP_ALL = { 'cleanup.policy': 'delete', 'retention.ms': '-1', 'retention.bytes': '-1' };
/** Brokers compact and free only closed segments, and by default close one at 1 GB. */
const SMALL_SEGMENTS = { 'segment.bytes': String(64 * 2 ** 20) };

const INTERNAL = {
  application: { needs: KEEP_ALL, prefers: {} },
  changelog: { needs: { 'cleanup.policy': 'compact' }, prefers: SMALL_SEGMENTS },
  repartition: { needs: KEEP_ALL, prefers: SMALL_SEGMENTS },
};

export type InternalTopic = keyof typeof INTERNAL;
export const INTERNAL_TOPICS = Object.keys(INTERNAL) as InternalTopic[];

export function topicOf(app: string, role: InternalTopic | 'late' | 'rejected'): string {
  if (!/^[\w.-]{1,200}$/.test(app)) {
    const problem = `The application's id is ${preview(app)}, and topics can't be named after that.`;
    throw new ThalwegError('usage', problem, 'Give --app up to 200 letters, digits, ".", "_" and "-".');
  }
  return `${app}-${role}`;
}

/** The way out of a state that can't go on, as the end of a sentence. */
export const afresh = (app: string) =>
  `start anew, under another --app or after "thalweg reset --app ${app.replace(/-gen\d+$/, '')}"`;

export async function checkSettings(kafka: Kafka, app: string, role: InternalTopic): Promise<void> {
  const topic = topicOf(app, role);
  const config = await kafka.admin.config(topic);
  for (const [name, value] of Object.entries(INTERNAL[role].needs)) {
    if (config[name] === value) continue;
    throw new ThalwegError(
      'kafka',
      `The topic ${topic} has ${name}=${config[name]}, so the broker could delete what the application needs.`,
      `Set ${name}=${value} on it. If the topic belongs to something else, choose another id with --app.`,
    );
  }
}

/** Creates the topic unless it exists, as it does where an operator has made it beforehand. */
export async function ensureTopic(kafka: Kafka, app: string, role: InternalTopic, partitions: number) {
  const topic = topicOf(app, role);
  const { needs: config, prefers: preferred } = INTERNAL[role];
  const created =
    !(await kafka.admin.describe(topic)) && (await kafka.admin.createTopic(topic, { partitions, config, preferred }));
  if (!created) await checkSettings(kafka, app, role);
  return kafka.admin.require(topic);
}

export interface Changelog {
  readonly topic: string;
  readonly id: string;
  readonly tombstoneRetention: number;
}

export async function changelogOf(kafka: Kafka, app: string, id: string): Promise<Changelog> {
  const topic = topicOf(app, 'changelog');
  const retention = (await kafka.admin.config(topic))['delete.retention.ms'];
  return { topic, id, tombstoneRetention: Number(retention ?? 86_400_000) };
}
