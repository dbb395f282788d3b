// The lanes of this instance, as the group assigns them. Lanes are taken and closed in the background, but join and
// leave the running ones only in `settle`, between two batches.
import { Group } from '../../connectors/kafka/group.ts';
import type { Assignment } from '../../connectors/kafka/group-protocol.ts';
import { RestoreReport } from './changelog/restore-report.ts';
import { type Instance, KafkaLane } from './kafka-lane.ts';

const CACHE_BYTES = 48 * 2 ** 20;
const TRANSACTION_TIMEOUT = 10_000;
/** The time-out doubles with each transaction in a row that fails, in case the batch is too large for it. */
const MOST_DOUBLINGS = 5;

interface Hold {
  readonly giveUp: AbortController;
  readonly taken: Promise<KafkaLane | undefined>;
  ready?: KafkaLane;
}

export class HeldLanes {
  /** The lanes that take part in the next batch. */
  running: readonly KafkaLane[] = [];
  /** It is undefined while this instance is not in the group. */
  assignment: Assignment | undefined;
  readonly restores: RestoreReport;
  readonly #instance: Instance;
  /** All lanes run here or none, since they share a writer. */
  readonly #alone: boolean;
  readonly #holds = new Map<number, Hold>();
  readonly #closing = new Map<number, Promise<void>>();
  readonly #dropped = new Set<number>();
  readonly #failedCommits = new Map<number, number>();
  #group: Group | undefined;
  #failure: { error: unknown } | undefined;

  constructor(instance: Instance, alone: boolean) {
    this.#instance = instance;
    this.#alone = alone;
    this.restores = new RestoreReport(instance.job.log);
  }

  async join(address: string): Promise<void> {
    const { job, application, folder } = this.#instance;
    const { lanes, logs, repartition } = application;
    const topics = new Map([...logs.values()].map((log) => [log.topic, log.partitions.length]));
    if (repartition) topics.set(repartition, lanes);
    const membership = { groupId: job.app, lanes, topics, stored: folder.stored, alone: this.#alone, address };
    this.#group = await Group.join(job.settings, membership, {
      assigned: (assignment) => this.#assign(assignment),
      failed: (error) => this.fail(error),
      warn: (message) => job.log({ level: 'warn', message }),
    });
  }

  /** Whether every lane that the group has given this instance is running. */
  get complete(): boolean {
    return this.assignment?.lanes.length === this.running.length && this.#dropped.size === 0;
  }

  /** Resolves once the coordinator has said that `assignment` stands. */
  async confirm(): Promise<void> {
    await this.#group?.confirm();
  }

  /** Makes the next `settle` throw. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#instance.scheduler.wake();
  }

  /** Forgets what is in memory for a lane. It is taken again if the group still assigns it. */
  drop(index: number): void {
    for (const each of this.#alone ? this.#holds.keys() : [index]) this.#dropped.add(each);
    this.#instance.scheduler.wake();
  }

  isDropped(index: number): boolean {
    return this.#dropped.has(index);
  }

  noteCommit(index: number, succeeded: boolean): void {
    this.#failedCommits.set(index, succeeded ? 0 : (this.#failedCommits.get(index) ?? 0) + 1);
  }

  /** Drops every lane and deletes its store. */
  async discardAll(): Promise<void> {
    for (const index of [...this.#holds.keys()]) await this.#release(index, true);
  }

  async settle(): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    for (const index of this.#dropped) {
      this.#dropped.delete(index);
      await this.#release(index);
    }
    for (const index of this.assignment?.lanes ?? []) if (!this.#holds.has(index)) this.#take(index);
    const ready = [...this.#holds.values()].flatMap((hold) => hold.ready ?? []);
    if (ready.length === this.running.length || (this.#alone && ready.length < this.#holds.size)) return;
    this.running = ready.sort((a, b) => a.index - b.index);
    for (const { lane } of ready) {
      lane.store.cacheBytes = CACHE_BYTES / this.#holds.size;
      this.#instance.scheduler.attach(lane);
    }
  }

  /** Leaves the group. Lanes that are still being taken end once the client is closed: await `closed` after that. */
  async leave(): Promise<void> {
    for (const index of [...this.#holds.keys()]) await this.#release(index);
    await this.#group?.leave();
  }

  async closed(): Promise<void> {
    await Promise.all(this.#closing.values());
    if (this.#failure) throw this.#failure.error;
  }

  #assign(assignment: Assignment): void {
    const { job, application, scheduler } = this.#instance;
    const { lanes, holders } = assignment;
    for (const index of this.#holds.keys()) if (!lanes.includes(index)) this.drop(index);
    if (holders.length === 0) {
      job.log({ level: 'warn', message: `The group ${job.app} went on without this instance, which joins it again.` });
    } else if (this.assignment?.lanes.join() !== lanes.join()) {
      const share = lanes.length === 0 ? 'none' : lanes.length === application.lanes ? 'all' : lanes.join(', ');
      job.log({
        level: 'info',
        message: `Of the lanes of ${job.app} (${application.lanes}), this instance has ${share}.`,
      });
    }
    this.assignment = holders.length === 0 ? undefined : assignment;
    scheduler.wake();
  }

  #take(index: number): void {
    const giveUp = new AbortController();
    const { signal } = giveUp;
    const doublings = Math.min(this.#failedCommits.get(index) ?? 0, MOST_DOUBLINGS);
    const take = async () => {
      await this.#closing.get(index);
      // Without this, two instances that both think a lane theirs would fence each other in turn.
      await this.confirm();
      if (signal.aborted || this.#dropped.has(index)) return undefined;
      const taking = { lane: index, signal, transactionTimeout: TRANSACTION_TIMEOUT * 2 ** doublings };
      hold.ready = await this.restores.watch(index, (news) => KafkaLane.take(this.#instance, { ...taking, ...news }));
      this.#instance.scheduler.wake();
      return hold.ready;
    };
    const hold: Hold = { giveUp, taken: take().catch((error) => void (signal.aborted || this.fail(error))) };
    this.#holds.set(index, hold);
  }

  async #release(index: number, discard = false): Promise<void> {
    const { scheduler, folder } = this.#instance;
    const hold = this.#holds.get(index);
    if (!hold) return;
    this.#holds.delete(index);
    this.running = this.running.filter((lane) => lane.index !== index);
    hold.giveUp.abort();
    await scheduler.detach(index);
    const close = async () => {
      await (await hold.taken)?.close();
      if (discard) await folder.discard(index);
    };
    this.#closing.set(
      index,
      close().catch((error) => this.fail(error)),
    );
  }
}
