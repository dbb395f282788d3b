// The partitions of an input, numbered from 0. A binding names one topic, or several with commas, and `*` stands for
// any characters. Positions, lanes and the order of records go by these numbers, so a layout only ever grows at its end.
// For one topic they are its partitions' own.
import { ThalwegError } from '../../../base/errors.ts';
import type { Admin, OffsetPlace, TopicInfo } from '../admin.ts';
import { recreatedError } from '../errors.ts';
import { sameTopic } from '../protocol/cluster-requests.ts';
import type { TopicPartition } from '../protocol/data-requests.ts';
import { checkTopicName } from '../topic-names.ts';

/** A layout as it is stored: each entry numbers the partitions that its topic has beyond those of earlier entries. */
export type StoredLayout = readonly TopicInfo[];

export interface Place extends TopicPartition {
  readonly topicId: string;
}

export const isSeveral = (binding: string) => /[,*]/.test(binding);

/** Whether a binding names the topic. Kafka's own topics match no pattern. */
export function bindsTopic(binding: string, topic: string): boolean {
  const matches = (pattern: string) =>
    new RegExp(`^${pattern.replaceAll('.', '\\.').replace(/\*+/g, '.*')}$`).test(topic);
  return partsOf(binding).some((part) => part === topic || (!topic.startsWith('__') && matches(part)));
}

function partsOf(binding: string): string[] {
  const parts = binding.split(',');
  for (const part of parts) checkTopicName(part.replaceAll('*', '_'));
  return parts;
}

export function placesOf(stored: StoredLayout): Place[] {
  const counts = new Map<string, number>();
  return stored.flatMap(({ name: topic, id: topicId, partitions }) => {
    const first = counts.get(topic) ?? 0;
    counts.set(topic, partitions);
    return Array.from({ length: partitions - first }, (_, index) => ({ topic, topicId, partition: first + index }));
  });
}

export class TopicLayout {
  readonly binding: string;
  readonly stored: StoredLayout;
  readonly places: readonly Place[];
  /** Topics that were numbered, and have been deleted since. Their partitions are empty. */
  readonly gone: ReadonlySet<string>;
  readonly #admin: Admin;

  /** The stored layout and no more. */
  static async of(admin: Admin, binding: string, stored: StoredLayout): Promise<TopicLayout> {
    const named = partsOf(binding);
    const gone = new Set<string>();
    for (const [name, id] of new Map(stored.map((topic) => [topic.name, topic.id]))) {
      const now = await (named.includes(name) ? admin.require(name) : admin.find(name));
      if (!now) gone.add(name);
      else if (!sameTopic(now.id, id)) throw recreatedError(name);
    }
    return new TopicLayout(admin, binding, stored, gone);
  }

  /** The stored layout, and then whatever else the binding names now, by name. */
  static async find(admin: Admin, binding: string, stored: StoredLayout = []): Promise<TopicLayout> {
    const layout = await (await TopicLayout.of(admin, binding, stored)).grown(true);
    if (layout.places.length > 0) return layout;
    throw new ThalwegError('kafka', `Kafka has no topic that matches ${binding}.`, 'Create one, or mend the pattern.');
  }

  private constructor(admin: Admin, binding: string, stored: StoredLayout, gone: ReadonlySet<string>) {
    this.#admin = admin;
    this.binding = binding;
    this.stored = stored;
    this.gone = gone;
    this.places = placesOf(stored);
  }

  /** The topics that still exist, with as many partitions as are numbered. */
  get topics(): Map<string, TopicInfo> {
    return new Map(this.stored.flatMap((topic) => (this.gone.has(topic.name) ? [] : [[topic.name, topic]])));
  }

  /** With the partitions that its topics have gained. `search` also looks for new topics that match a pattern. */
  async grown(search: boolean): Promise<TopicLayout> {
    const known = this.topics;
    const names = new Set([...known.keys(), ...partsOf(this.binding).filter((part) => !part.includes('*'))]);
    if (search && this.binding.includes('*')) {
      for (const name of await this.#admin.listTopics()) if (bindsTopic(this.binding, name)) names.add(name);
    }
    const added: TopicInfo[] = [];
    for (const now of await this.#admin.requireAll([...names].sort())) {
      const before = known.get(now.name);
      if (this.gone.has(now.name) || (before && !sameTopic(before.id, now.id))) throw recreatedError(now.name);
      if (now.partitions > (before?.partitions ?? 0)) added.push(now);
    }
    return added.length === 0
      ? this
      : new TopicLayout(this.#admin, this.binding, [...this.stored, ...added], this.gone);
  }

  /** By number. */
  async offsets(at: OffsetPlace): Promise<number[]> {
    const byTopic = new Map<string, number[]>();
    for (const name of this.topics.keys()) byTopic.set(name, await this.#admin.offsets(name, at));
    return this.places.map(({ topic, partition }) => byTopic.get(topic)?.[partition] ?? 0);
  }
}
