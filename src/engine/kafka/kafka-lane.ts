// A lane that this instance has taken. Kafka holds its truth: after any doubt it is closed, and taken again.
import type { Kafka, Outbox, TopicOffset, TopicOutbox, TransactionalWriter } from '../../connectors/kafka/index.ts';
import type { Change } from '../../state/backend.ts';
import { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import { Lane } from '../runtime/lane.ts';
import type { Scheduler } from '../runtime/scheduler.ts';
import { encodeShuffleBatch } from '../runtime/shuffle-batch.ts';
import { type Application, checkChangelog } from './application/application.ts';
import { LaneReplica, type Restoring } from './changelog/lane-replica.ts';
import type { StateFolder } from './changelog/state-folder.ts';
import { Inbox } from './inbox.ts';
import { LaneOutputs } from './lane-outputs.ts';
import { sendShuffleBatch } from './repartition.ts';

/** What the lanes of one instance share. */
export interface Instance {
  readonly job: Job;
  readonly kafka: Kafka;
  readonly application: Application;
  readonly folder: StateFolder;
  readonly scheduler: Scheduler;
}

export interface Taking extends Pick<Restoring, 'lane' | 'signal' | 'onRebuild' | 'onProgress'> {
  readonly transactionTimeout: number;
}

interface Parts {
  readonly writer: TransactionalWriter;
  readonly replica: LaneReplica;
  readonly lane: Lane;
  readonly outputs: LaneOutputs;
  readonly outbox: Outbox;
  readonly changelog: TopicOutbox;
  readonly repartition: TopicOutbox | undefined;
}

/** Rows for other lanes are encoded after this many steps, so that a large batch does not hold them all. */
const STEPS_PER_SHUFFLE = 8;
const FULL_OUTBOX = 16 * 2 ** 20;

export class KafkaLane {
  readonly index: number;
  readonly lane: Lane;
  readonly outputs: LaneOutputs;
  readonly inbox: Inbox | undefined;
  /** The repartition topic may be purged up to here. */
  consumed = 0;
  readonly #instance: Instance;
  readonly #parts: Parts;
  /** What the group has been told, by topic and partition. */
  readonly #told = new Map<string, number>();
  #steps = 0;
  #sealed: { changes: Change[]; offsets: TopicOffset[]; time: number } = { changes: [], offsets: [], time: 0 };

  static async take(instance: Instance, taking: Taking): Promise<KafkaLane> {
    const { kafka, job, application, folder, scheduler } = instance;
    const index = taking.lane;
    await checkChangelog(kafka, job.app, application.changelog);
    // 1. Fence the earlier holder, which settles its open transaction.
    const writer = await kafka.transactionalWriter(`${job.app}-${index}`, { timeout: taking.transactionTimeout });
    // 2. Only now is the changelog's end final. Bring the local store up to it.
    const end = (await kafka.admin.offsets(application.changelog.topic, 'high'))[index];
    const replica = await LaneReplica.restore({ ...taking, kafka, changelog: application.changelog, folder, end });
    try {
      // 3. Positions, watermarks and the outputs' marks are all in the store.
      const store = new Store(replica.backend);
      const [{ topology, abandon: signal }, locate] = [job, scheduler.locate.bind(scheduler)];
      const lane = new Lane({ topology, index, count: application.lanes, store, signal, locate });
      const outbox = kafka.outbox();
      const changelog = await outbox.topic(application.changelog.topic);
      const repartition = application.repartition ? await outbox.topic(application.repartition) : undefined;
      const outputs = await LaneOutputs.open(kafka, job, index, outbox, store);
      return new KafkaLane(instance, { writer, replica, lane, outputs, outbox, changelog, repartition });
    } catch (error) {
      await replica.backend.close();
      throw error;
    }
  }

  private constructor(instance: Instance, parts: Parts) {
    const { lane, outputs, repartition } = parts;
    this.index = lane.index;
    this.lane = lane;
    this.outputs = outputs;
    this.inbox =
      repartition &&
      new Inbox(instance.kafka, repartition.name, lane.index, lane.store, () => instance.scheduler.wake());
    this.#instance = instance;
    this.#parts = parts;
  }

  /** Whether memory, or the size of a transaction, calls for a commit now. */
  get crowded(): boolean {
    return this.lane.store.crowded || this.#parts.outbox.size > FULL_OUTBOX;
  }

  /** Whether it has anything to commit, beside positions that only markers have moved. */
  get changed(): boolean {
    return this.#steps > 0 || this.lane.busy || this.lane.store.uncommitted > 0 || this.outputs.staged.due;
  }

  /** Whether the group's offsets are behind. A commit of these alone leaves no marker that a lane would read. */
  get untold(): boolean {
    return this.inbox?.moved === true || this.#offsets().length > 0;
  }

  /** Takes in the shuffle batches that have arrived. Returns whether there was anything to read. */
  receive(): boolean {
    const shuffled = this.inbox?.take();
    for (const shuffleBatch of shuffled ?? []) this.lane.receive(shuffleBatch);
    return shuffled !== undefined;
  }

  async step(flush: boolean): Promise<void> {
    await this.lane.step(flush);
    const outputs = this.lane.takeOutputs();
    this.#instance.job.probe?.watcher?.wrote(this, outputs);
    await this.outputs.write(outputs);
    if (++this.#steps % STEPS_PER_SHUFFLE > 0 && !flush) return;
    const topic = this.#parts.repartition as TopicOutbox;
    this.lane.takeShuffleBatches((to, shuffleBatch) =>
      sendShuffleBatch(topic, this.index, to, encodeShuffleBatch(shuffleBatch)),
    );
  }

  /** Adds the changed state to the outbox. It follows a step with `flush`, and is the batch's last computing. */
  seal(): void {
    const time = Date.now();
    this.inbox?.save();
    const changes = this.lane.store.changes();
    this.#parts.replica.log(this.#parts.changelog, changes);
    this.#sealed = { changes, offsets: this.#offsets(), time };
  }

  /** Outputs, shuffle batches, changed state and positions go in one transaction. Only then does the local store change. */
  async commit(): Promise<void> {
    const { writer, outbox, replica, changelog } = this.#parts;
    const { changes, offsets, time } = this.#sealed;
    const { ends } = await writer.commit(outbox, { groupId: this.#instance.job.app, offsets });
    const end = ends.get(changelog.name)?.get(this.index);
    if (end !== undefined) await replica.apply(changes, end, time);
    this.lane.store.committed();
    this.#instance.job.probe?.watcher?.committed(this);
    for (const { topic, partition, offset } of offsets) this.#told.set(`${topic}/${partition}`, offset);
    this.consumed = this.inbox?.saved.from ?? 0;
    this.#sealed.changes = [];
    this.#steps = 0;
  }

  async close(): Promise<void> {
    this.#parts.writer.close();
    this.inbox?.cursor.close();
    await this.outputs.staged.close().finally(() => this.#parts.replica.backend.close());
  }

  /**
   * The offsets that the group has not been told. They serve lag tools and the check for the end of input, never a restart. One is
   * held back until all that follows from it is in the same commit: results left to emit, and the input's end.
   */
  #offsets(): TopicOffset[] {
    const { scheduler, application } = this.#instance;
    if (this.lane.more) return [];
    const offsets = this.inbox
      ? [{ topic: this.inbox.topic, partition: this.index, offset: this.inbox.saved.next }]
      : [];
    for (const { input, partition, nextOffset: offset, finished } of scheduler.sources) {
      const log = application.logs.get(input);
      if (!log || partition % application.lanes !== this.index || !offset) continue;
      if (finished || offset < (log.ends?.[partition] ?? Infinity))
        offsets.push({ topic: log.topic, partition, offset });
    }
    // Of two inputs that read one topic, the one that is behind speaks for it.
    const least = new Map(offsets.sort((a, b) => b.offset - a.offset).map((at) => [`${at.topic}/${at.partition}`, at]));
    return [...least].flatMap(([name, at]) => (this.#told.get(name) === at.offset ? [] : [at]));
  }
}
