// One instance of an application on Kafka: the lanes that the group gives it, and one transaction for each batch.

import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Assignment } from '../../connectors/kafka/group/group-protocol.ts';
import { DoubtError, FencedError, OffsetGoneError } from '../../connectors/kafka/index.ts';
import { isDamage } from '../../state/damage.ts';
import type { Job } from '../launch/job.ts';
import type { Host } from '../runtime/host.ts';
import { Scheduler } from '../runtime/input/scheduler.ts';
import { LaneGroup, runnerOf } from '../runtime/lane-group.ts';
import type { Outputs } from '../runtime/output/outputs.ts';
import { closing, RunLoop } from '../runtime/run-loop.ts';
import type { Summary } from '../runtime/summary.ts';
import { openApplication } from './application/application.ts';
import { boundsFrom } from './application/first-start.ts';
import { openStateFolder } from './changelog/state-folder.ts';
import { EndOfInput } from './end-of-input.ts';
import type { Role } from './generations/role.ts';
import { HeldLanes } from './held-lanes.ts';
import { type Instance, type KafkaLane, openOwnOutputs } from './kafka-lane.ts';
import { Maintenance } from './maintenance.ts';
import { runViewOf } from './run-view.ts';
import { openSharedOutputs, sharedDestinations } from './shared-outputs.ts';
import { DroppedError, Transaction } from './transaction.ts';

/** How long a run that was told to stop still waits for the brokers. */
const STOP_TIMEOUT = 5000;
/** About how long a committed message takes to come back. */
const ROUND_TRIP = 20;

export class KafkaRun implements Host {
  readonly scheduler: Scheduler;
  /** The lanes that run here, who holds the others, and how far restores have come. */
  readonly held: HeldLanes;
  readonly instance: Instance;
  lanes: LaneGroup;
  outputs: readonly Outputs[] = [];
  readonly #job: Job;
  readonly #maintenance: Maintenance;
  #transaction: Transaction;
  /** What `lanes`, `outputs` and the exchange were last made for. */
  #grouped: { running: readonly KafkaLane[]; assignment?: Assignment; writes: boolean } | undefined;
  #shared: Outputs | undefined;
  #outputsByLane = new Map<number, Outputs[]>();
  #endOfInput: EndOfInput | undefined;
  /** The last complaint that shuffled records were purged. */
  #purged: string | undefined;
  #rebuilt = false;
  #gaveUp = false;

  /** `address` is how the other instances name this one to people. */
  static async open(role: Role, address = `${hostname()}, process ${process.pid}`): Promise<KafkaRun> {
    const { job, kafka, gate } = role;
    const { topology, settings } = job;
    const folder = await openStateFolder(settings.state, job.app);
    try {
      const application = await openApplication(kafka, job);
      const logs = new Map([...job.logs, ...application.logs]);
      const rejects = job.topics.has('rejected') || job.destinations.has('rejected');
      const scheduler = new Scheduler({
        topology,
        logs,
        settings,
        lanes: application.lanes,
        rejects,
        idles: true,
        bounds: boundsFrom(application.start),
        gate,
      });
      const instance = { job, kafka, application, folder, scheduler, role };
      const run = new KafkaRun(instance, await Transaction.open(instance));
      const { held } = run;
      await held.join(address);
      role.start({
        leads: () => held.running.some(({ index }) => index === 0),
        alone: () => held.running.length === application.lanes,
        lastPartitions: () =>
          [...application.logs].map(([input, log]) => ({ input, partition: log.partitions.length - 1 })),
        wake: () => scheduler.wake(),
        fail: (error) => held.fail(error),
      });
      return run;
    } catch (error) {
      await folder.close();
      throw error;
    }
  }

  private constructor(instance: Instance, transaction: Transaction) {
    this.instance = instance;
    this.scheduler = instance.scheduler;
    this.#job = instance.job;
    this.#transaction = transaction;
    this.lanes = new LaneGroup(this.#job.topology, []);
    this.held = new HeldLanes(instance, sharedDestinations(this.#job).size > 0);
    this.#maintenance = new Maintenance(instance, this.held);
  }

  get crowded(): boolean {
    return this.held.dropped || this.#transaction.outbox.size > this.instance.kafka.transactionBytes;
  }

  get drained(): boolean {
    const ends = [...this.instance.application.logs.values()].every((log) => log.ends);
    return ends && this.instance.role.settled && this.held.complete && this.scheduler.finished;
  }

  outputsOf(lane: number): readonly Outputs[] {
    return this.#outputsByLane.get(lane) as Outputs[];
  }

  async begin(): Promise<void> {
    const { held, instance } = this;
    instance.role.refresh();
    if (await held.settle()) {
      this.#grouped = undefined;
      this.#transaction = await this.#withStopTimeout(Transaction.open(instance));
    }
    this.#maintenance.tend();
    // A busy instance would otherwise be a commit behind its own messages for ever, and never get back to memory.
    if (this.#transaction.exchange?.awaitsOwn) await sleep(ROUND_TRIP);
    const [{ running, assignment }, before] = [held, this.#grouped];
    const { writes } = instance.role;
    if (running === before?.running && assignment === before.assignment) return this.#goLive();
    this.#grouped = { running, assignment, writes: running === before?.running ? before.writes : writes };
    const endpoints = running.flatMap(({ lane, mailbox }) => (mailbox ? [{ lane, mailbox }] : []));
    this.#transaction.exchange?.regroup(endpoints, assignment);
    this.#endOfInput = undefined;
    if (running !== before?.running) await this.#regroup(running);
    await this.#goLive();
  }

  async #regroup(running: readonly KafkaLane[]): Promise<void> {
    const { exchange } = this.#transaction;
    const runners = running.map(({ lane }) => runnerOf(lane));
    this.lanes = new LaneGroup(this.#job.topology, runners, { isDirect: exchange?.isDirect.bind(exchange) });
    await this.#openOutputs(running);
  }

  /** Opens the outputs of a shadow that has taken over. */
  async #goLive(): Promise<void> {
    if (!this.#grouped || this.#grouped.writes || !this.instance.role.writes) return;
    this.#grouped.writes = true;
    await this.#openOutputs(this.#grouped.running);
  }

  async #openOutputs(running: readonly KafkaLane[]): Promise<void> {
    // Opening the shared writers anew undoes what no commit holds.
    await this.#closeShared();
    if (!this.#grouped?.writes) {
      this.outputs = [await this.instance.role.shadowOutputs()];
      this.#outputsByLane = new Map(running.map(({ index }) => [index, [...this.outputs]]));
      return;
    }
    for (const each of running) each.outputs ??= await openOwnOutputs(this.#job, each.lane);
    const { topics } = this.#transaction;
    const stores = running.map(({ lane }) => lane.store);
    if (running.length === this.instance.application.lanes) this.#shared = await openSharedOutputs(this.#job, stores);
    const common = this.#shared ? [topics, this.#shared] : [topics];
    this.outputs = [...common, ...running.flatMap(({ outputs }) => outputs ?? [])];
    this.#outputsByLane = new Map(running.map(({ index, outputs }) => [index, [...common, outputs as Outputs]]));
  }

  async receive(): Promise<boolean> {
    const { role } = this.instance;
    const arrived = this.#receiveShuffled();
    if (!arrived || !role.inDoubt) return arrived;
    await this.#withStopTimeout(role.sync());
    role.refresh();
    await this.#goLive();
    return true;
  }

  #receiveShuffled(): boolean {
    try {
      return this.#transaction.exchange?.receive() ?? false;
    } catch (error) {
      // Another holder may have read and purged them while this instance was away. The changelog will tell.
      if (!(error instanceof OffsetGoneError) || (!this.held.dropped && this.#purged === error.message)) throw error;
      this.#purged = error.message;
      throw new DroppedError();
    }
  }

  send(flush: boolean): void {
    this.#transaction.exchange?.send(flush);
  }

  /** A partition that was added before these records were read would have held their watermark back. */
  async validate(active: boolean): Promise<void> {
    if (active || this.#transaction.outbox.count > 0) await this.#withStopTimeout(this.#maintenance.checkInputs());
    if (this.held.dropped) throw new DroppedError();
  }

  async isOver(active: boolean): Promise<boolean> {
    const { kafka, application } = this.instance;
    const unsaved =
      this.#transaction.outbox.count > 0 || this.held.running.some(({ lane }) => lane.store.uncommitted > 0);
    if (active || unsaved) return false;
    this.#endOfInput ??= new EndOfInput(kafka, this.#job.app, application, this.#job.topology.depth);
    if (!(await this.#withStopTimeout(this.#endOfInput.reached()))) return false;
    await this.#withStopTimeout(this.held.confirm());
    return this.held.complete;
  }

  async persist(last: boolean): Promise<boolean> {
    await this.#withStopTimeout(this.#transaction.commit(this.held));
    for (const runner of this.lanes.runners) runner.committed();
    if (this.held.running.length > 0) this.held.failedCommits = 0;
    await this.#withStopTimeout(this.#arrive());
    if (last) await this.#withStopTimeout(this.#maintenance.purge()).catch(() => {});
    return true;
  }

  /** Tells an upgrade that waits at a barrier when this instance has come to a standstill. */
  async #arrive(): Promise<void> {
    const { held, scheduler } = this;
    const { assignment } = held;
    if (
      !assignment ||
      assignment !== this.#grouped?.assignment ||
      !held.complete ||
      this.lanes.more ||
      !scheduler.atLimits
    )
      return;
    await this.instance.role.arrive(
      assignment.generationId,
      held.running.map(({ index }) => index),
      () => scheduler.positions,
    );
  }

  /** On any doubt memory is dropped. Taking the lanes again settles the transaction, one way or the other. */
  async recover(error: unknown): Promise<void> {
    const warn = (message: string) => this.#job.log({ level: 'warn', message });
    if (this.#gaveUp) {
      warn('Kafka did not answer in time for a last commit. The next start goes on from the one before.');
    } else if (error instanceof FencedError || error instanceof DoubtError) {
      if (!this.held.dropped) warn(`${error.message.split('\n')[0]} This instance goes on from its last commit.`);
      this.held.failedCommits++;
    } else if (isDamage(error) && !this.#rebuilt) {
      warn('A local store is damaged, so all are rebuilt from the changelog.');
      this.#rebuilt = true;
      this.held.discardAll();
    } else if (!(error instanceof DroppedError)) throw error;
    this.held.drop();
  }

  async #withStopTimeout<T>(work: Promise<T>): Promise<T> {
    const { stop } = this.#job;
    let timer: NodeJS.Timeout | undefined;
    let arm = () => {};
    const timedOut = new Promise<never>((_, reject) => {
      arm = () => {
        timer = setTimeout(() => {
          this.#gaveUp = true;
          this.#maintenance.stop();
          void this.instance.kafka.close();
          reject(new Error('The brokers did not answer.'));
        }, STOP_TIMEOUT);
      };
    });
    if (stop.aborted) arm();
    stop.addEventListener('abort', arm);
    try {
      return await Promise.race([work, timedOut]);
    } finally {
      clearTimeout(timer);
      stop.removeEventListener('abort', arm);
    }
  }

  async #closeShared(): Promise<void> {
    const shared = this.#shared;
    this.#shared = undefined;
    await shared?.close();
  }

  async close(): Promise<void> {
    const { kafka, folder } = this.instance;
    this.#maintenance.stop();
    this.instance.role.close();
    try {
      await this.#closeShared().finally(() => this.held.leave());
    } finally {
      await kafka.close();
      await this.held.closed().finally(() => folder.close());
    }
  }
}

/** Runs as a member of the role's generation. It closes the role's client. */
export async function runInstance(role: Role): Promise<Summary> {
  const { job } = role;
  const run = await KafkaRun.open(role, job.probe?.watcher?.address);
  const loop = new RunLoop(job, run);
  job.probe?.attach(runViewOf(run.instance, run.held, loop.counts));
  return closing(run, () => loop.toEnd());
}
