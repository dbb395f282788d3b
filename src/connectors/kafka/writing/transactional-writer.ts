// One transactional id's transactions, one after another. The epoch stays the same between them, so a late EndTxn could
// end the next one: it is sent once only, nothing is ever aborted, and after any failure the writer is dead.
import { ThalwegError } from '../../../base/errors.ts';
import type { Cluster } from '../cluster.ts';
import { BrokerError, Code, closedError, DoubtError, FencedError, isTransient } from '../errors.ts';
import { brokerError } from '../kafkajs.ts';
import * as requests from '../protocol/data-requests.ts';
import { type GroupOffsets, txnOffsetCommit } from '../protocol/txn-offset-commit.ts';
import type { Outbox, PartitionBatches } from './outbox.ts';
import { type Ends, Producer } from './producer.ts';

const FENCED: readonly number[] = [Code.INVALID_PRODUCER_EPOCH, Code.PRODUCER_FENCED];
/** ILLEGAL_GENERATION, UNKNOWN_MEMBER_ID and REBALANCE_IN_PROGRESS, and a group that is gone. */
const STALE_GENERATION: readonly number[] = [22, 25, 27, Code.GROUP_ID_NOT_FOUND];
/** Requests to coordinators have a connection of their own, since a broker mutes one whose writes it throttles. */
const COORDINATORS = 'transactions';
/** The brokers and we disagree on where the producer stands. A new epoch mends each of these. */
const OUT_OF_STEP: readonly number[] = [
  Code.UNKNOWN_SERVER_ERROR,
  Code.OUT_OF_ORDER_SEQUENCE_NUMBER,
  Code.DUPLICATE_SEQUENCE_NUMBER,
  Code.INVALID_TXN_STATE,
  Code.INVALID_PRODUCER_ID_MAPPING,
  Code.TRANSACTION_COORDINATOR_FENCED,
  Code.UNKNOWN_PRODUCER_ID,
  Code.TRANSACTION_ABORTABLE,
];

export class TransactionalWriter {
  readonly #cluster: Cluster;
  readonly #identity: requests.Transactional;
  readonly #producer: Producer;
  /** The partitions of the open transaction. */
  readonly #added = new Set<string>();
  #ends: Ends = new Map();
  #hasOffsets = false;
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  /** Fences whoever had the id, and resolves once their open transaction is settled. */
  static async open(cluster: Cluster, transactionalId: string, timeout: number, purpose: string) {
    const { id, epoch } = await cluster.retrying(async () => {
      const coordinator = await cluster.coordinator('transaction', transactionalId, COORDINATORS);
      const answer = await coordinator.send(requests.initProducerId(transactionalId, timeout));
      // Two instances that take the id at once can fence each other's attempt.
      const error = FENCED.includes(answer.error) ? Code.CONCURRENT_TRANSACTIONS : answer.error;
      if (error) throw brokerError(error, `hand over the transactional id ${transactionalId}`);
      return answer;
    });
    return new TransactionalWriter(cluster, { transactionalId, id, epoch, timeout }, purpose);
  }

  private constructor(cluster: Cluster, identity: requests.Transactional & { timeout: number }, purpose: string) {
    this.#cluster = cluster;
    this.#identity = identity;
    this.#producer = new Producer(cluster, identity, purpose);
  }

  /** Opens the transaction early, with what the outbox holds now. Its time-out runs from here. */
  send(outbox: Outbox): Promise<Ends> {
    const partitions = outbox.take();
    return this.#inTurn(() => this.#write(partitions).then(() => this.#ends));
  }

  /** Adds a group's offsets. It gives false, and leaves the transaction open, if the member's generation is over. */
  sendOffsets(group: GroupOffsets): Promise<boolean> {
    return this.#inTurn(() => this.#writeOffsets(group));
  }

  /** Takes what the outbox holds now. With nothing to commit, it sends nothing. */
  commit(outbox: Outbox, group?: Omit<GroupOffsets, 'member'>): Promise<{ ends: Ends }> {
    const partitions = outbox.take();
    return this.#inTurn(async () => {
      await this.#write(partitions);
      if (group?.offsets.length) await this.#writeOffsets(group);
      if (this.#hasOffsets || this.#added.size > 0) await this.#end();
      this.#hasOffsets = false;
      const ends = this.#ends;
      this.#ends = new Map();
      this.#added.clear();
      return { ends };
    });
  }

  /** An open transaction is left for the id's next owner, or its time-out, to abort. */
  close() {
    this.#closed = true;
  }

  async #write(partitions: readonly PartitionBatches[]) {
    const fresh = partitions.filter((pending) => !this.#added.has(requests.nameOf(pending)));
    if (fresh.length > 0) {
      await this.#cluster.retrying(async () => {
        const outcomes = await (await this.#coordinator()).send(requests.addPartitionsToTxn(this.#identity, fresh));
        check(outcomes, 'open a transaction on');
      });
      for (const pending of fresh) this.#added.add(requests.nameOf(pending));
    }
    await this.#producer.send(partitions, this.#ends);
  }

  async #writeOffsets(group: GroupOffsets): Promise<boolean> {
    const { groupId } = group;
    this.#hasOffsets = true;
    await this.#cluster.retrying(async () => {
      const error = await (await this.#coordinator()).send(requests.addOffsetsToTxn(this.#identity, groupId));
      if (error) throw brokerError(error, `add group ${groupId} to a transaction`);
    });
    return this.#cluster.retrying(async () => {
      const coordinator = await this.#cluster.coordinator('group', groupId, COORDINATORS);
      const outcomes = await coordinator.send(txnOffsetCommit(this.#identity, group));
      if (group.member && outcomes.some(({ error }) => STALE_GENERATION.includes(error))) return false;
      check(outcomes, `commit the offset of group ${groupId} in`);
      return true;
    });
  }

  async #end() {
    const coordinator = await this.#cluster.retrying(() => this.#coordinator());
    const error = await coordinator.send(requests.commitTxn(this.#identity));
    if (error) throw brokerError(error, `commit the transaction of ${this.#identity.transactionalId}`);
  }

  async #coordinator() {
    if (this.#closed) throw closedError();
    return this.#cluster.coordinator('transaction', this.#identity.transactionalId, COORDINATORS);
  }

  /** A failure stays in the chain, and so fails every later call. */
  #inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#last.then(() => step().catch((error) => Promise.reject(this.#judge(error))));
    this.#last = result;
    return result;
  }

  #judge(error: Error): Error {
    const cause = error instanceof ThalwegError ? error.cause : error;
    const code = cause instanceof BrokerError ? cause.code : 0;
    if (FENCED.includes(code)) return new FencedError(this.#identity.transactionalId, cause);
    if (OUT_OF_STEP.includes(code) || isTransient(cause)) {
      this.#cluster.forget();
      return new DoubtError(this.#identity.transactionalId, error);
    }
    return error instanceof BrokerError ? error.forPeople() : error;
  }
}

function check(outcomes: readonly requests.Outcome[], action: string) {
  const failed = outcomes.filter(({ error }) => error);
  const culprit = failed.find(({ error }) => error !== Code.OPERATION_NOT_ATTEMPTED) ?? failed[0];
  if (culprit) throw brokerError(culprit.error, `${action} topic ${culprit.topic}, partition ${culprit.partition}`);
}
