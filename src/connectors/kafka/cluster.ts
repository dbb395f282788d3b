// Finds leaders and coordinators, keeps the connections to them, and retries what may pass.
import { ThalwegError } from '../../base/errors.ts';
import { BrokerError, Code, closedError, isTransient } from './errors.ts';
import { brokerError } from './kafkajs.ts';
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

/** One run of failures of one operation. */
export interface Outage {
  since?: number;
  missingSince?: number;
  failures: number;
}

export class Cluster {
  readonly settings: KafkaSettings;
  readonly #seeds: readonly Address[];
  readonly #options: ClientOptions;
  readonly #links = new Map<string, Link>();
  readonly #leaders = new Map<string, Promise<(Address | undefined)[]>>();
  readonly #coordinators = new Map<string, Address>();
  readonly #sleepers = new Set<() => void>();
  #brokers: readonly Address[] = [];
  /** Which broker is asked for metadata. It moves on after each failure, past one that is down or out of date. */
  #turn = 0;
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
    if (!link || link.failed) {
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
    const addresses = [...this.#brokers, ...this.#seeds];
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
    this.#brokers = [...answer.brokers.values()];
    return answer;
  }

  async leader({ topic, partition }: TopicPartition): Promise<Address> {
    let leaders = this.#leaders.get(topic);
    if (!leaders) {
      leaders = this.#findLeaders(topic);
      this.#leaders.set(topic, leaders);
    }
    try {
      const all = await leaders;
      const code = partition < all.length ? Code.LEADER_NOT_AVAILABLE : Code.UNKNOWN_TOPIC_OR_PARTITION;
      const leader = all[partition];
      if (!leader) throw brokerError(code, `find the leader of topic ${topic}, partition ${partition}`);
      return leader;
    } catch (error) {
      this.#leaders.delete(topic);
      throw error;
    }
  }

  /** The items in groups that one leader serves. */
  async byLeader<T extends TopicPartition>(items: readonly T[]): Promise<{ leader: Address; items: T[] }[]> {
    const groups = new Map<string, { leader: Address; items: T[] }>();
    for (const item of items) {
      const leader = await this.leader(item);
      const name = formatAddress(leader);
      groups.get(name)?.items.push(item) ?? groups.set(name, { leader, items: [item] });
    }
    return [...groups.values()];
  }

  async coordinator(kind: CoordinatorKind, key: string, purpose?: string): Promise<Link> {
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
    this.#leaders.clear();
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
      const remedy = `That has lasted ${Math.round((now - outage.since) / 1000)} s. Check the brokers, and start again.`;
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
    for (const link of this.#links.values()) link.close(closedError());
    for (const wake of this.#sleepers) wake();
  }

  async #findLeaders(topic: string) {
    const { brokers, topics } = await this.metadata([topic]);
    if (topics[0].error) throw brokerError(topics[0].error, `describe topic ${topic}`);
    return topics[0].leaders.map((node) => brokers.get(node));
  }
}
