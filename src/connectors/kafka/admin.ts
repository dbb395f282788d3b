import { ThalwegError } from '../../base/errors.ts';
import type { Cluster } from './cluster.ts';
import { Code } from './errors.ts';
import { brokerError } from './kafkajs.ts';
import * as requests from './protocol/admin-requests.ts';
import { EARLIEST, LATEST, listOffsets, type TopicOffset, type TopicPartition } from './protocol/data-requests.ts';
import type { Request } from './protocol/wire.ts';
import { checkTopicName, similarTopics } from './topic-names.ts';

export interface TopicInfo {
  readonly name: string;
  /** Changes when the topic is deleted and created again. */
  readonly id: string;
  readonly partitions: number;
}

/** 'stable' is the end for a reader of committed records, and 'high' the end of what has been replicated. */
export type OffsetPlace = 'earliest' | 'stable' | 'high' | { readonly time: number };

export interface NewTopic {
  readonly partitions?: number;
  readonly config?: requests.TopicConfig;
  /** Settings that are left out if the brokers refuse them, as managed services do with some. */
  readonly preferred?: requests.TopicConfig;
}

const REFUSED_SETTING: readonly number[] = [Code.INVALID_CONFIG, Code.INVALID_REQUEST, Code.POLICY_VIOLATION];

/** Every call rides out a change of leader and a broker's restart. */
export class Admin {
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  async describe(name: string): Promise<TopicInfo | undefined> {
    checkTopicName(name);
    return this.#cluster.retrying(async () => {
      const [{ error, id, partitions }] = (await this.#cluster.metadata([name])).topics;
      if (error === Code.UNKNOWN_TOPIC_OR_PARTITION) return undefined;
      if (error) throw brokerError(error, `describe topic ${name}`);
      return { name, id, partitions: partitions.length };
    });
  }

  async require(name: string): Promise<TopicInfo> {
    // The broker that we ask may not have heard yet of a topic that another has just created.
    for (const pause of [50, 250]) {
      const topic = await this.describe(name);
      if (topic) return topic;
      await this.#cluster.sleep(pause);
    }
    const all = await this.listTopics();
    const topic = all.includes(name) ? await this.describe(name) : undefined;
    if (topic) return topic;
    const [similar] = similarTopics(name, all);
    const remedy = `${similar ? `Did you mean ${similar}? If not, create` : 'Create'} it, or fill it with thalweg feed.`;
    throw new ThalwegError('kafka', `Kafka has no topic ${name}.`, remedy);
  }

  /** `require` for several, in one request while all is well. */
  async requireAll(names: readonly string[]): Promise<TopicInfo[]> {
    const { topics } = await this.#cluster.retrying(() => this.#cluster.metadata(names));
    const found = new Map(topics.map((topic) => [topic.name, topic]));
    return Promise.all(
      names.map((name) => {
        const topic = found.get(name);
        return !topic || topic.error ? this.require(name) : { name, id: topic.id, partitions: topic.partitions.length };
      }),
    );
  }

  /** Like `describe`, but it does not take one broker's word that a topic is missing. */
  async find(name: string): Promise<TopicInfo | undefined> {
    return (await this.describe(name)) ?? this.require(name).catch(() => this.describe(name));
  }

  async listTopics(): Promise<string[]> {
    const { topics } = await this.#cluster.retrying(() => this.#cluster.metadata(null));
    return topics.map(({ name }) => name).sort();
  }

  /** Resolves once every partition has a leader that serves it: with false if the topic was there already. */
  async createTopic(name: string, { partitions, config = {}, preferred }: NewTopic = {}) {
    checkTopicName(name);
    const created = await this.#cluster.retrying(async () => {
      const ask = (settings: requests.TopicConfig) =>
        this.#askController(requests.createTopic(name, partitions, settings));
      let { error, message } = await ask({ ...preferred, ...config });
      if (preferred && REFUSED_SETTING.includes(error)) ({ error, message } = await ask(config));
      if (error && error !== Code.TOPIC_ALREADY_EXISTS) throw brokerError(error, `create topic ${name}`, message);
      return !error;
    });
    this.#cluster.forget();
    await this.#onEveryBroker(name, true);
    await this.offsets(name, 'high');
    return created;
  }

  config(topic: string): Promise<Record<string, string>> {
    return this.#cluster.retrying(async () => {
      const { error, message, config } = await (await this.#cluster.anyLink()).send(requests.describeConfig(topic));
      if (error) throw brokerError(error, `show the settings of topic ${topic}`, message);
      return config;
    });
  }

  /** Leaves the other settings as they are. */
  setConfig(topic: string, config: requests.TopicConfig): Promise<void> {
    return this.#cluster.retrying(async () => {
      const { error, message } = await this.#askController(requests.setConfig(topic, config));
      if (error) throw brokerError(error, `change the settings of topic ${topic}`, message);
    });
  }

  async deleteTopics(names: readonly string[]): Promise<void> {
    if (names.length === 0) return;
    await this.#cluster.retrying(async () => {
      for (const { name, error } of await this.#askController(requests.deleteTopics([...new Set(names)]))) {
        if (error && error !== Code.UNKNOWN_TOPIC_OR_PARTITION) throw brokerError(error, `delete topic ${name}`);
      }
    });
    for (const name of names) await this.#onEveryBroker(name, false);
    this.#cluster.forget();
  }

  /** By partition. For a time, it is the first record at or after it, or else the stable end. */
  async offsets(topic: string, at: OffsetPlace): Promise<number[]> {
    const { partitions } = await this.require(topic);
    const all = Array.from({ length: partitions }, (_, partition) => ({ topic, partition }));
    if (typeof at === 'string') return this.offsetsOf(all, at);
    // In this order, a record that arrives between the two calls can't be passed over.
    const ends = await this.offsetsOf(all, 'stable');
    if (at.time > Number.MAX_SAFE_INTEGER) return ends;
    return (await this.offsetsOf(all, at)).map((offset, partition) => (offset < 0 ? ends[partition] : offset));
  }

  /** For some partitions of one topic. It gives -1 where no record is as late as the time. */
  offsetsOf(partitions: readonly TopicPartition[], at: OffsetPlace): Promise<number[]> {
    const time = typeof at === 'object' ? Math.max(0, Math.ceil(at.time)) : at === 'earliest' ? EARLIEST : LATEST;
    return this.#cluster.retrying(async () => {
      // A deposed leader would give an end that is too early, and no error.
      if (at !== 'earliest') await this.#cluster.confirmLeaders(partitions);
      const withEpoch = ({ topic, partition }: TopicPartition) => {
        return { topic, partition, epoch: this.#cluster.knownLeader({ topic, partition })?.epoch ?? -1 };
      };
      const answers = await this.#askLeaders(partitions, 'list the offsets of', (some) =>
        listOffsets(some.map(withEpoch), time, at !== 'high'),
      );
      const offsets = new Map(answers.map(({ partition, offset }) => [partition, offset]));
      return partitions.map(({ partition }) => offsets.get(partition) as number);
    });
  }

  async deleteRecords(topic: string, before: Readonly<Record<number, number>>): Promise<void> {
    const offsets = Object.entries(before).map(([partition, offset]) => ({
      topic,
      partition: Number(partition),
      offset,
    }));
    await this.#cluster.retrying(() => this.#askLeaders(offsets, 'delete records of', requests.deleteRecords));
  }

  async groupOffsets(groupId: string): Promise<TopicOffset[]> {
    const { offsets } = await this.#askGroup(groupId, 'show the offsets of', requests.offsetFetch(groupId));
    return offsets
      .filter(({ offset }) => offset >= 0)
      .map(({ topic, partition, offset }) => ({ topic, partition, offset }));
  }

  async groupMembers(groupId: string): Promise<requests.GroupMember[]> {
    return (await this.#askGroup(groupId, 'describe', requests.describeGroup(groupId))).members;
  }

  async deleteGroup(groupId: string): Promise<void> {
    await this.#askGroup(groupId, 'delete', requests.deleteGroup(groupId));
  }

  async #askController<Answer>(request: Request<Answer>): Promise<Answer> {
    const { brokers, controller } = await this.#cluster.metadata([]);
    const address = brokers.get(controller);
    return (await (address ? this.#cluster.link(address) : this.#cluster.anyLink())).send(request);
  }

  async #askLeaders<Item extends TopicPartition, Answer extends TopicPartition & { error: number }>(
    items: readonly Item[],
    action: string,
    request: (items: Item[]) => Request<Answer[]>,
  ): Promise<Answer[]> {
    const groups = await this.#cluster.byLeader(items);
    const asked = groups.map(async (group) => (await this.#cluster.link(group.leader)).send(request(group.items)));
    const answers = (await Promise.all(asked)).flat();
    const failed = answers.find(({ error }) => error);
    if (failed) throw brokerError(failed.error, `${action} topic ${failed.topic}, partition ${failed.partition}`);
    return answers;
  }

  #askGroup<Answer extends { error: number }>(groupId: string, action: string, request: Request<Answer>) {
    return this.#cluster.retrying(async () => {
      const answer = await (await this.#cluster.coordinator('group', groupId)).send(request);
      const { error } = answer;
      if (error && error !== Code.GROUP_ID_NOT_FOUND) throw brokerError(error, `${action} group ${groupId}`);
      return answer;
    });
  }

  /** Waits a while for the brokers to agree on whether the topic exists, so that the next call does not depend on which it asks. */
  async #onEveryBroker(name: string, exists: boolean) {
    const { brokers } = await this.#cluster.retrying(() => this.#cluster.metadata([]));
    const deadline = performance.now() + 10_000;
    const agree = [...brokers.values()].map(async (address) => {
      while (performance.now() < deadline) {
        const { topics } = await this.#cluster.metadata([name], await this.#cluster.link(address));
        if ((topics[0].error !== Code.UNKNOWN_TOPIC_OR_PARTITION) === exists) return;
        await this.#cluster.sleep(20);
      }
    });
    await Promise.allSettled(agree);
  }
}
