// Finds leaders and coordinators, keeps the connections to them, and retries what may pass.
import { ThalwegError } from '../../base/errors.ts';
import { BrokerError, Code, closedError, isTransient, TokenRefused } from './errors.ts';
import { brokerError } from './kafkajs.ts';
import { type Leader, LeaderTable } from './leaders.ts';
import { formatAddress, Link } from './link.ts';
import {
  type Address,
  type CoordinatorKind,
  findCoordinator,
  METADATA,
  type Metadata,
  metadata,
} from './protocol/cluster-requests.ts';
import type { TopicPartition } from './protocol/data-requests.ts';
import { ProduceQuota } from './quota.ts';
import type { KafkaSettings } from './settings.ts';

export interface ClientOptions {
  readonly clientId?: string;
  /** Gets news that stops nothing, such as a lost broker. */
  warn?(message: string): void;
  /** For how many milliseconds a call keeps trying through an outage. The default is two minutes. */
  readonly patience?: number;
}

/** A topic that was just created may be unknown to some broker for a moment. After this long, it is gone. */
const MISSING_TOPIC_PATIENCE = 15_000;
const WARN_AFTER = 3000;
const WARN_EVERY = 30_000;
/** How often another broker is asked who leads what. A deposed leader gives no error that would prompt it. */
const SURVEY_EVERY = 2000;
/** How long `confirmLeaders` waits for a replica that does not answer. */
const CONFIRM_PATIENCE = 2000;

/** One run of failures of one operation. */
export interface Outage {
  since?: number;
  missingSince?: number;
  failures: number;
}

export class Cluster {
  readonly settings: KafkaSettings;
  readonly quota = new ProduceQuota();
  readonly #seeds: readonly Address[];
  readonly #options: ClientOptions;
  readonly #links = new Map<string, Link>();
  /** Links whose SASL session is about to end. Each closes once its last request is answered. */
  readonly #retired = new Set<Link>();
  readonly #leaders = new LeaderTable();
  /** The topics whose leaders have been looked up since the last failure. */
  readonly #lookups = new Map<string, Promise<void>>();
  readonly #coordinators = new Map<string, Address>();
  readonly #sleepers = new Set<() => void>();
  #brokers: ReadonlyMap<number, Address> = new Map();
  /** Which broker is asked for metadata. It moves on after each failure, past one that is down or out of date. */
  #turn = 0;
  #surveys = 0;
  #surveyedAt = performance.now();
  #warnedAt = -Infinity;
  readonly #closer = new AbortController();

  constructor(seeds: readonly Address[], settings: KafkaSettings, options: ClientOptions) {
    this.#seeds = seeds;
    this.settings = settings;
    this.#options = options;
  }

  get closing(): AbortSignal {
    return this.#closer.signal;
  }

  warn(message: string) {
    this.#options.warn?.(message);
  }

  /** A broker works through a connection's requests one by one, so what may block has a `purpose` of its own. */
  async link(address: Address, purpose = 'admin'): Promise<Link> {
    if (this.closing.aborted) throw closedError();
    const name = `${purpose} ${formatAddress(address)}`;
    let link = this.#links.get(name);
    if (link?.expiring) {
      const old = link;
      this.#retired.add(old);
      void old.retire().then(() => this.#retired.delete(old));
    }
    if (!link || link.failed || this.#retired.has(link)) {
      link = new Link(address, this.settings, this.#options.clientId ?? 'thalweg');
      this.#links.set(name, link);
    }
    return link.ready;
  }

  hangUp(purpose: string) {
    for (const [name, link] of this.#links) {
      if (!name.startsWith(`${purpose} `)) continue;
      link.close(closedError());
      this.#links.delete(name);
    }
  }

  async anyLink(): Promise<Link> {
    const addresses = [...this.#brokers.values(), ...this.#seeds];
    const turn = this.#turn;
    for (let tried = 0; ; tried++) {
      try {
        const link = await this.link(addresses[(turn + tried) % addresses.length]);
        if (tried > 0) this.#turn = turn + tried;
        return link;
      } catch (error) {
        if (!isTransient(error) || tried === addresses.length - 1) throw error;
      }
    }
  }

  async metadata(topics: readonly string[] | null, from?: Link): Promise<Metadata> {
    const link = from ?? (await this.anyLink());
    const answer = await link.send(metadata(topics, link.newestVersion(METADATA)));
    this.#brokers = answer.brokers;
    this.#leaders.learn(answer);
    return answer;
  }

  async leader({ topic, partition }: TopicPartition): Promise<Leader> {
    let lookup = this.#lookups.get(topic);
    if (!lookup) {
      lookup = this.#lookUp(topic);
      this.#lookups.set(topic, lookup);
    }
    try {
      await lookup;
      const leader = this.knownLeader({ topic, partition });
      if (leader) return leader;
      const exists = this.#leaders.partition({ topic, partition });
      const code = exists ? Code.LEADER_NOT_AVAILABLE : Code.UNKNOWN_TOPIC_OR_PARTITION;
      throw brokerError(code, `find the leader of topic ${topic}, partition ${partition}`);
    } catch (error) {
      this.#lookups.delete(topic);
      throw error;
    }
  }

  /** The newest word on a partition that `leader` has been asked for. */
  knownLeader(partition: TopicPartition): Leader | undefined {
    this.#survey();
    return this.#leaders.leader(partition);
  }

  /** Asks the partitions' replicas who leads them. If a leader has been deposed, its successor is one of them. */
  async confirmLeaders(partitions: readonly TopicPartition[]): Promise<void> {
    for (const partition of partitions) await this.leader(partition);
    const topics = [...new Set(partitions.map(({ topic }) => topic))];
    const nodes = new Set(partitions.flatMap((each) => this.#leaders.partition(each)?.replicas ?? []));
    if (nodes.size < 2) return;
    const asked = [...this.#brokers].flatMap(([node, address]) =>
      nodes.has(node) ? [this.#ask(address, topics)] : [],
    );
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.allSettled(asked),
      new Promise((done) => (timer = setTimeout(done, CONFIRM_PATIENCE))),
    ]);
    clearTimeout(timer);
  }

  /** The items in groups that one leader serves. */
  async byLeader<T extends TopicPartition>(items: readonly T[]): Promise<{ leader: Address; items: T[] }[]> {
    const groups = new Map<string, { leader: Address; items: T[] }>();
    for (const item of items) {
      const leader = (await this.leader(item)).address;
      const name = formatAddress(leader);
      groups.get(name)?.items.push(item) ?? groups.set(name, { leader, items: [item] });
    }
    return [...groups.values()];
  }

  async coordinator(kind: CoordinatorKind, key: string, purpose?: string): Promise<Link> {
    this.#survey();
    const name = `${kind} ${key}`;
    let address = this.#coordinators.get(name);
    if (!address) {
      const { error, host, port } = await (await this.anyLink()).send(findCoordinator(kind, key));
      if (error) throw brokerError(error, `name the coordinator of ${name}`);
      address = { host, port };
      this.#coordinators.set(name, address);
    }
    return this.link(address, purpose);
  }

  /** Makes the next calls ask anew who leads and coordinates what. */
  forget() {
    this.#lookups.clear();
    this.#coordinators.clear();
    this.#turn++;
  }

  /** Repeats `attempt` while its failures may pass. What it throws in the end has a BrokerError or the like as `cause`. */
  async retrying<T>(attempt: () => Promise<T>): Promise<T> {
    const outage: Outage = { failures: 0 };
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        await this.endure(error, outage);
      }
    }
  }

  /** Resolves when it is time to try again after `error`, or throws if that is of no use. */
  async endure(error: unknown, outage: Outage): Promise<void> {
    if (this.closing.aborted) throw closedError();
    if (!isTransient(error)) throw error instanceof BrokerError ? error.forPeople() : error;
    const code = error instanceof BrokerError ? error.code : undefined;
    const now = performance.now();
    outage.since ??= now;
    outage.missingSince = code === Code.UNKNOWN_TOPIC_OR_PARTITION ? (outage.missingSince ?? now) : undefined;

    const patience = this.#options.patience ?? 120_000;
    if (now - (outage.missingSince ?? now) > Math.min(patience, MISSING_TOPIC_PATIENCE)) {
      throw new ThalwegError(
        'kafka',
        error.message,
        'The topic seems to have been deleted. Create it, and start again.',
      );
    }
    // A process that was suspended has not been trying all that time.
    if (now - outage.since > patience && outage.failures >= 3) {
      const suspect = error instanceof TokenRefused ? 'what sasl.token returns' : 'the brokers';
      const remedy = `That has lasted ${Math.round((now - outage.since) / 1000)} s. Check ${suspect}, and start again.`;
      throw new ThalwegError('kafka', error.message, remedy, { cause: error });
    }
    if (now - outage.since > WARN_AFTER && now - this.#warnedAt > WARN_EVERY) {
      this.#warnedAt = now;
      this.warn(`${error.message} Still trying.`);
    }

    // The markers of the last transaction take a few milliseconds to write; an election takes far longer.
    const finishing = code === Code.CONCURRENT_TRANSACTIONS && now - outage.since < 500;
    await this.sleep(finishing ? 2 + outage.failures : Math.min(500, 10 * 2 ** outage.failures));
    if (!finishing) this.forget();
    outage.failures++;
  }

  /** Ends early when the cluster is closed. */
  sleep(millis: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, millis);
      this.#sleepers.add(wake);
    });
  }

  close() {
    this.#closer.abort();
    for (const link of [...this.#links.values(), ...this.#retired]) link.close(closedError());
    for (const wake of this.#sleepers) wake();
  }

  async #lookUp(topic: string) {
    this.#leaders.track(topic);
    const [{ error }] = (await this.metadata([topic])).topics;
    if (error) throw brokerError(error, `describe topic ${topic}`);
  }

  /** On a connection of its own, since a request to a deposed leader may hold up the others. */
  async #ask(address: Address, topics: readonly string[]): Promise<Metadata> {
    const link = await this.link(address, 'survey');
    const answer = await link.send(metadata(topics, link.newestVersion(METADATA)));
    this.#leaders.learn(answer);
    return answer;
  }

  /** Asks the next broker in turn, if it is time. It waits for nothing, and sets no timer while the client is idle. */
  #survey() {
    if (this.#leaders.nodes < 2 || this.#brokers.size === 0 || performance.now() - this.#surveyedAt < SURVEY_EVERY)
      return;
    this.#surveyedAt = performance.now();
    const [node, address] = [...this.#brokers][this.#surveys++ % this.#brokers.size];
    const compare = ({ brokers }: Metadata) => {
      const fenced = [...this.#brokers.keys()].some((each) => !brokers.has(each));
      if (!fenced && brokers.size === this.#brokers.size) return;
      // A broker that the controller has given up may still pass for a coordinator, or be the one that is asked.
      if (fenced) this.#coordinators.clear();
      this.#brokers = brokers;
      this.#turn = Math.max(0, [...brokers.keys()].indexOf(node));
    };
    this.#ask(address, this.#leaders.topics).then(compare, () => {});
  }
}
