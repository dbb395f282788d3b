import type { Cluster } from '../cluster.ts';
import { closedError, isTransient } from '../errors.ts';
import { type Exchange, groupExchange } from '../kafkajs.ts';

interface Generation {
  readonly generationId: number;
  readonly memberId: string;
}

export interface Joined extends Generation {
  readonly leaderId: string;
  /** Only the leader gets them. */
  readonly members: { memberId: string; memberMetadata: Buffer }[];
}

/**
 * The requests of a consumer group, on a connection of their own. Each is tried once, and throws a BrokerError or
 * ConnectionLost. After one that `isTransient`, the next looks for the coordinator again.
 */
export class GroupChannel {
  readonly #cluster: Cluster;
  readonly #groupId: string;
  readonly #purpose: string;
  #rebalanceTimeout = 0;
  #closed = false;

  constructor(cluster: Cluster, groupId: string, serial: number) {
    this.#cluster = cluster;
    this.#groupId = groupId;
    this.#purpose = `group-${serial}`;
  }

  /** `memberId` is empty the first time. */
  join(request: {
    memberId: string;
    sessionTimeout: number;
    rebalanceTimeout: number;
    protocolType: string;
    protocols: readonly { name: string; metadata: Buffer }[];
  }): Promise<Joined> {
    this.#rebalanceTimeout = request.rebalanceTimeout;
    const fields = { ...request, groupId: this.#groupId, groupProtocols: request.protocols };
    return this.#send(groupExchange('JoinGroup', fields), this.#rebalanceTimeout);
  }

  async sync(request: Generation & { assignments: readonly { memberId: string; memberAssignment: Buffer }[] }) {
    const fields = { ...request, groupId: this.#groupId, groupAssignment: request.assignments };
    const exchange = groupExchange<{ memberAssignment: Buffer }>('SyncGroup', fields);
    return (await this.#send(exchange, this.#rebalanceTimeout)).memberAssignment;
  }

  async heartbeat({ generationId, memberId }: Generation): Promise<void> {
    await this.#send(groupExchange('Heartbeat', { groupId: this.#groupId, groupGenerationId: generationId, memberId }));
  }

  /** It goes by another connection, since a join may be holding this one. */
  async leave(memberId: string): Promise<void> {
    await this.#send(groupExchange('LeaveGroup', { groupId: this.#groupId, memberId }), 0, 'admin');
  }

  close() {
    this.#closed = true;
    this.#cluster.hangUp(this.#purpose);
  }

  async #send<Answer>(exchange: Exchange<Answer>, waits = 0, purpose = this.#purpose): Promise<Answer> {
    try {
      const link = await this.#cluster.coordinator('group', this.#groupId, purpose);
      if (this.#closed && purpose === this.#purpose) throw closedError();
      return await link.exchange(exchange, waits);
    } catch (error) {
      if (isTransient(error)) this.#cluster.forget();
      throw error;
    }
  }
}
