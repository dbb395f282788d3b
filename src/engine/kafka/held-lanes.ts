// The lanes and standbys of this instance, as the group assigns them. They are taken, followed and closed in the
// background, but join and leave the running lanes only in `settle`, between two batches.

import { Group } from '../../connectors/kafka/group/group.ts';
import type { Share } from '../../connectors/kafka/group/group-assigner.ts';
import type { Assignment } from '../../connectors/kafka/group/group-protocol.ts';
import { DoubtError, FencedError, type TransactionalWriter } from '../../connectors/kafka/index.ts';
import { cacheBytesOf } from '../../state/budget.ts';
import { Replicas } from './changelog/replicas.ts';
import { closeLane, type Instance, type KafkaLane, openLane } from './kafka-lane.ts';
import { migrateLane } from './migrate-lane.ts';

const TRANSACTION_TIMEOUT = 10_000;
/** The time-out doubles with each transaction in a row that fails, in case the batch is too large for it. */
const MOST_DOUBLINGS = 5;

type Role = 'active' | 'standby' | 'none';

/** One role of one lane. The next role starts when this one's work has ended. */
interface Slot {
  readonly role: Role;
  readonly giveUp: AbortController;
  work?: Promise<void>;
  taken?: KafkaLane;
  warm: boolean;
  lag?: number;
}

export class HeldLanes {
  /** The lanes that take part in the next batch. It is another array whenever they change. */
  running: readonly KafkaLane[] = [];
  /** It is undefined while this instance is not in the group. */
  assignment: Assignment | undefined;
  reachable = true;
  /** The running lanes' memory is not to be trusted or committed. The next `settle` takes them all again. */
  dropped = false;
  /** How many transactions in a row have failed. */
  failedCommits = 0;
  readonly replicas: Replicas;
  readonly #instance: Instance;
  /** All lanes run here or none, since they share a writer. */
  readonly #alone: boolean;
  readonly #slots = new Map<number, Slot>();
  readonly #stored: Set<number>;
  #settled: Assignment | undefined;
  #damaged = false;
  #group: Group | undefined;
  #failure: { error: unknown } | undefined;

  constructor(instance: Instance, alone: boolean) {
    const { kafka, application, folder, job } = instance;
    this.#instance = instance;
    this.#alone = alone;
    this.#stored = new Set(folder.stored);
    this.replicas = new Replicas(kafka, application.changelog, folder, job.log);
  }

  async join(address: string): Promise<void> {
    const { job, application, folder } = this.#instance;
    const { lanes, logs, repartition } = application;
    const read = [...logs.values()].flatMap((log) => [...log.layout.topics.values()]);
    const topics = new Map(read.map(({ name, partitions }) => [name, partitions]));
    if (repartition) topics.set(repartition, lanes);
    const claim = { stored: folder.stored, standby: job.settings.standby ?? 0, alone: this.#alone, address };
    this.#group = await Group.join(
      job.settings,
      { groupId: job.app, lanes, topics, ...claim },
      {
        assigned: (assignment) => this.#assign(assignment),
        reachable: (reachable) => {
          this.reachable = reachable;
        },
        failed: (error) => this.fail(error),
        warn: (message) => job.log({ level: 'warn', message }),
      },
    );
  }

  get share(): Share | undefined {
    return this.assignment?.shares[this.assignment.own];
  }

  /** Whether every lane that the group has given this instance is running. */
  get complete(): boolean {
    return !this.dropped && this.#settled === this.assignment && this.share?.lanes.length === this.running.length;
  }

  get standbys(): { lane: number; warm: boolean; lag: number | undefined }[] {
    return [...this.#slots].flatMap(([lane, { role, warm, lag }]) => (role === 'standby' ? [{ lane, warm, lag }] : []));
  }

  /** Resolves once the coordinator has said that `assignment` stands. It throws what has made that impossible. */
  async confirm(): Promise<void> {
    await this.#group?.confirm();
    if (this.#failure) throw this.#failure.error;
  }

  /** Makes the next `settle` throw. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#instance.scheduler.wake();
  }

  /** Forgets what is in memory. Lanes exchange records there, so none can go on without the others. */
  drop(): void {
    this.dropped = true;
    this.#instance.scheduler.wake();
  }

  /** Drops every lane and standby, and deletes its store. */
  discardAll(): void {
    [this.#damaged, this.#failure] = [true, undefined];
    this.drop();
  }

  /** Gives each lane the role that the group wants. Returns whether memory was dropped. */
  async settle(): Promise<boolean> {
    if (this.#failure) throw this.#failure.error;
    const { dropped, assignment } = this;
    const { scheduler, application } = this.#instance;
    const before = this.running;
    if (dropped || assignment !== this.#settled) this.#reassign();
    const active = [...this.#slots.values()].filter(({ role }) => role === 'active');
    // Lanes that are taken together start together, so that they never need the topic to reach each other.
    const ready = active.every(({ taken }) => taken) && (!this.#alone || active.length === application.lanes);
    const running = active.flatMap(({ taken }) => (taken && (ready || before.includes(taken)) ? [taken] : []));
    if (running.length === before.length && running.every((lane) => before.includes(lane))) return dropped;

    this.running = running.sort((a, b) => a.index - b.index);
    for (const lane of before) if (!running.includes(lane)) await scheduler.detach(lane.index);
    for (const { lane } of running) {
      lane.store.cacheBytes = cacheBytesOf(this.#instance.job.settings.memory) / running.length;
      scheduler.attach(lane);
    }
    return dropped;
  }

  /** Leaves the group. Lanes that are still being taken end once the client is closed: await `closed` after that. */
  async leave(): Promise<void> {
    this.running = [];
    for (const index of this.#slots.keys()) this.#assume(index, 'none', () => this.replicas.close(index));
    await this.#instance.scheduler.close();
    await this.#group?.leave();
  }

  async closed(): Promise<void> {
    await Promise.all([...this.#slots.values()].map(({ work }) => work));
    if (this.#failure) throw this.#failure.error;
  }

  #assign(assignment: Assignment | undefined): void {
    const { job, application, scheduler } = this.#instance;
    const [before, lanes] = [this.share?.lanes, assignment?.shares[assignment.own].lanes ?? []];
    this.assignment = assignment;
    for (const [index, { role, giveUp }] of this.#slots) {
      if (role !== 'active' || lanes.includes(index)) continue;
      giveUp.abort();
      this.dropped ||= this.running.some((lane) => lane.index === index);
    }
    if (!assignment) {
      job.log({ level: 'warn', message: `The group ${job.app} went on without this instance, which joins it again.` });
    } else if (before?.join() !== lanes.join()) {
      const share = lanes.length === 0 ? 'none' : lanes.length === application.lanes ? 'all' : lanes.join(', ');
      const message = `Of the lanes of ${job.app} (${application.lanes}), this instance has ${share}.`;
      job.log({ level: 'info', message });
    }
    scheduler.wake();
  }

  #reassign(): void {
    const { dropped, share } = this;
    const damaged = this.#damaged;
    [this.dropped, this.#damaged, this.#settled] = [false, false, this.assignment];
    const roleOf = (index: number, now: Role): Role => {
      // Outside the group, and while a lane is on its way, the copy is kept until the next assignment decides.
      if (!share) return now === 'none' ? now : 'standby';
      if (share.lanes.includes(index)) return share.release.includes(index) ? 'standby' : 'active';
      return share.standbys.includes(index) ? 'standby' : 'none';
    };
    const toTake: number[] = [];
    for (let index = 0; index < this.#instance.application.lanes; index++) {
      if (damaged && this.#slots.has(index)) this.#discard(index);
      const { role: now = 'none', giveUp } = this.#slots.get(index) ?? {};
      const role = roleOf(index, now);
      if (role === now && (role !== 'active' || !(dropped || giveUp?.signal.aborted))) continue;
      if (role === 'active') toTake.push(index);
      else if (role === 'standby') this.#follow(index);
      else this.#close(index);
    }
    // A new generation makes the other instances tell again the progress that was dropped.
    this.#tellGroup(dropped || Boolean(share?.release.length) || this.#isAwaited(), share?.release);
    if (toTake.length > 0) this.#take(toTake);
  }

  /** Whether the group waits for standbys of this instance, which are now all warm. */
  #isAwaited(): boolean {
    const warming = this.share?.warming ?? [];
    return warming.length > 0 && warming.every((index) => this.#slots.get(index)?.warm);
  }

  #tellGroup(rebalance: boolean, released: readonly number[] = []): void {
    const warm = this.standbys.flatMap(({ lane, warm }) => (warm ? [lane] : []));
    this.#group?.update({ stored: [...this.#stored], warm, released, rebalance });
  }

  #take(lanes: readonly number[]): void {
    const slots = new Map<number, Slot>();
    const fencing = this.#fence(slots);
    fencing.catch(() => {}); // Each lane that still wants it reports it.
    for (const index of lanes) {
      const take = async (slot: Slot) => {
        const { writers, ends } = await fencing;
        slot.giveUp.signal.throwIfAborted();
        const replica = await this.replicas.restoreToEnd(index, ends[index], slot.giveUp.signal);
        const writer = writers.get(index) as TransactionalWriter;
        const appended = await this.#migrate(index, { replica, writer }, slot.giveUp.signal);
        if (appended === undefined) return;
        slot.taken = await openLane(this.#instance, index, { replica, writer });
        if (appended) slot.taken.restoredTo = undefined;
        this.#stored.add(index);
        this.#instance.scheduler.wake();
      };
      slots.set(index, this.#assume(index, 'active', take));
    }
  }

  /** Returns whether it has appended to the changelog, or undefined if a commit failed and all lanes are taken again. */
  async #migrate(index: number, lane: Pick<KafkaLane, 'replica' | 'writer'>, giveUp: AbortSignal) {
    const member = () => {
      giveUp.throwIfAborted();
      return this.assignment as Assignment;
    };
    try {
      return await migrateLane(this.#instance, index, lane, { member, confirm: () => this.confirm() });
    } catch (error) {
      lane.writer.close();
      if (giveUp.aborted || !(error instanceof FencedError || error instanceof DoubtError)) throw error;
      this.#instance.job.log({
        level: 'warn',
        message: `${error.message.split('\n')[0]} The migration goes on from its last commit.`,
      });
      this.failedCommits++;
      this.drop();
      return undefined;
    }
  }

  /**
   * Takes the lanes' transactional ids, and finds their changelogs' ends. An earlier holder can commit nothing after
   * those: its transaction must have named the group's generation, and it writes before it does that.
   */
  async #fence(slots: ReadonlyMap<number, Slot>) {
    const { kafka, job, application } = this.#instance;
    // Without this, two instances that both think a lane theirs would fence each other in turn.
    await this.confirm();
    const wanted = () => [...slots].flatMap(([index, { giveUp }]) => (giveUp.signal.aborted ? [] : [index]));
    if (wanted().length > 0) await Promise.all([application.enter(), this.#instance.role.sync()]);
    const timeout = TRANSACTION_TIMEOUT * 2 ** Math.min(this.failedCommits, MOST_DOUBLINGS);
    // This aborts what a dead instance left open, which would hold up every reader until it timed out.
    const open = async (index: number) =>
      [index, await kafka.transactionalWriter(`${job.app}-${index}`, { timeout })] as const;
    const writers = new Map(await Promise.all(wanted().map(open)));
    return { writers, ends: await kafka.admin.offsets(application.changelog.topic, 'high') };
  }

  #follow(index: number): void {
    this.#assume(index, 'standby', (slot) =>
      this.replicas.follow(index, slot.giveUp.signal, ({ warm, lag }) => {
        slot.lag = lag;
        if (slot.warm || !warm) return;
        slot.warm = true;
        this.#stored.add(index);
        this.#tellGroup(this.share?.warming.includes(index) === true && this.#isAwaited());
      }),
    );
  }

  #close(index: number): void {
    if (this.#instance.job.settings.state === undefined) this.#stored.delete(index);
    this.#assume(index, 'none', () => this.replicas.close(index));
  }

  #discard(index: number): void {
    this.#stored.delete(index);
    this.#assume(index, 'none', () => this.replicas.discard(index));
  }

  /** Ends a lane's present role, and then does the work of the next. What it throws once it is given up is no failure. */
  #assume(index: number, role: Role, work: (slot: Slot) => Promise<void>): Slot {
    const before = this.#slots.get(index);
    const slot: Slot = { role, giveUp: new AbortController(), warm: false };
    before?.giveUp.abort();
    slot.work = (async () => {
      await before?.work;
      if (before?.taken) await closeLane(before.taken).catch((error) => this.fail(error));
      await work(slot).catch((error) => slot.giveUp.signal.aborted || this.fail(error));
    })();
    this.#slots.set(index, slot);
    return slot;
  }
}
