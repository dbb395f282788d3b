// One instance of an application on Kafka. Its lanes read and compute a batch together, and then commit side by side.
import { hostname } from 'node:os';
import { setImmediate as breathe } from 'node:timers/promises';
import { connectKafka, type Kafka, OffsetGoneError } from '../../connectors/kafka/index.ts';
import type { Job } from '../launch/job.ts';
import type { Counts } from '../runtime/counts.ts';
import { batchingOf, Scheduler } from '../runtime/scheduler.ts';
import { type Summary, summaryOf } from '../runtime/summary.ts';
import { openApplication } from './application/application.ts';
import { isDamage, openStateFolder } from './changelog/state-folder.ts';
import { Committer } from './committer.ts';
import { EndOfInput } from './end-of-input.ts';
import { HeldLanes } from './held-lanes.ts';
import type { Instance, KafkaLane } from './kafka-lane.ts';
import { Maintenance } from './maintenance.ts';
import { runViewOf } from './run-view.ts';

/** How long an instance with nothing to read sleeps, before it looks at what the clock or the others have changed. */
const REST = { live: 500, finishing: 25 };
/** How long a run that was told to stop still waits for the brokers. */
const STOP_TIMEOUT = 5000;

export class KafkaRun {
  readonly scheduler: Scheduler;
  /** The lanes that run here, who holds the others, and how far restores have come. */
  readonly held: HeldLanes;
  readonly instance: Instance;
  readonly #job: Job;
  readonly #committer: Committer;
  readonly #maintenance: Maintenance;
  /** There if every input ends. */
  readonly #endOfInput: EndOfInput | undefined;
  readonly #started = performance.now();
  /** The offset at which a lane found its shuffle batches purged. */
  readonly #purgedAt = new Map<number, number | undefined>();
  #batches = 0;
  /** When the last batch stopped reading, if it had time to spare. */
  #keptUpAt: number | undefined;
  #finished = false;
  #rebuilt = false;
  #gaveUp = false;

  /** `address` is how the other instances name this one to people. */
  static async open(job: Job, address = `${hostname()}, process ${process.pid}`): Promise<KafkaRun> {
    const { topology, settings } = job;
    const folder = await openStateFolder(settings.state, job.app);
    let kafka: Kafka | undefined;
    try {
      kafka = await connectKafka(settings, { warn: (message) => job.log({ level: 'warn', message }) });
      const application = await openApplication(kafka, job);
      const logs = new Map([...job.logs, ...application.logs]);
      const rejects = job.topics.has('rejected') || job.destinations.has('rejected');
      const scheduler = new Scheduler({ topology, logs, settings, lanes: application.lanes, rejects, idles: true });
      const run = new KafkaRun({ job, kafka, application, folder, scheduler });
      await run.held.join(address);
      return run;
    } catch (error) {
      await kafka?.close();
      await folder.close();
      throw error;
    }
  }

  private constructor(instance: Instance) {
    const { job, kafka, application } = instance;
    this.instance = instance;
    this.scheduler = instance.scheduler;
    this.#job = job;
    this.#committer = new Committer(job, (work) => this.#withStopTimeout(work));
    this.held = new HeldLanes(instance, this.#committer.shares);
    this.#maintenance = new Maintenance(instance, this.held);
    const ends = [...application.logs.values()].every((log) => log.ends);
    this.#endOfInput = ends ? new EndOfInput(kafka, job.app, application, job.topology.depth) : undefined;
  }

  /** What has been committed. */
  get counts(): Counts {
    return this.#committer.counts;
  }

  /** Runs batches until the inputs end or the job is stopped. */
  async toEnd(): Promise<Summary> {
    this.#job.stop.addEventListener('abort', () => this.scheduler.wake(), { once: true });
    for (let last = false; !last; ) last = await this.#batch().catch((error) => this.#recover(error));
    await this.#withStopTimeout(this.#maintenance.purge());
    const run = {
      batches: this.#batches,
      seconds: (performance.now() - this.#started) / 1000,
      finished: this.#finished,
    };
    return summaryOf(this.#job, this.counts, this.scheduler.sources, run);
  }

  /** Reads, computes and commits one batch. Returns whether it was the last. */
  async #batch(): Promise<boolean> {
    const { stop, settings, probe } = this.#job;
    await this.held.settle();
    this.#maintenance.tend();
    probe?.watcher?.began();
    const { fed, received } = await this.#read();
    if (fed) this.#batches++;
    this.scheduler.tellProgress();
    const quiet = !fed && !received;
    this.#finished = quiet && !stop.aborted && (await this.#withStopTimeout(this.#isOver()));
    const last = this.#finished || stop.aborted || this.#batches >= (settings.maxBatches ?? Infinity);
    await this.#committer.commit(this.held, { last, prompt: this.#finishing });
    probe?.watcher?.ended(fed);
    await probe?.admitVisits(true);
    // Signals and sockets get their turn even where no batch waits for anything.
    await breathe();
    if (quiet && !last) await this.scheduler.wait(this.#finishing ? REST.finishing : REST.live);
    return last;
  }

  /** Takes slices and shuffle batches through the lanes until the batch is full. */
  async #read(): Promise<{ fed: boolean; received: boolean }> {
    const { size, interval, sliceSize } = batchingOf(this.#job.settings);
    const lanes = this.held.running;
    // A run that keeps up commits once an interval, the commit's own time included. One that is behind reads in full.
    const [now, { rested }] = [performance.now(), this.scheduler];
    const deadline = now + interval - Math.min(now - (this.#keptUpAt ?? now), interval / 2);
    let [records, fed, received] = [0, false, false];
    while (!this.#job.stop.aborted) {
      const emitting = lanes.some(({ lane }) => lane.more);
      const arrived = !emitting && lanes.filter((lane) => this.#receive(lane)).length > 0;
      const pulled = emitting ? 0 : this.scheduler.pull();
      records += pulled ?? 0;
      fed ||= emitting || Boolean(pulled);
      received ||= arrived || pulled === 0;
      if (arrived || pulled !== undefined) {
        for (const lane of lanes) if (lane.lane.busy) await lane.step(false);
      } else if (this.#finishing || !(fed || received)) break;
      else await this.scheduler.wait(Math.max(deadline - performance.now(), 1));
      if (records + sliceSize > size || performance.now() >= deadline || lanes.some(({ crowded }) => crowded)) break;
    }
    this.#keptUpAt = fed && this.scheduler.rested - rested > interval / 4 ? performance.now() : undefined;
    return { fed, received };
  }

  #receive(lane: KafkaLane): boolean {
    try {
      return lane.receive();
    } catch (error) {
      // Another holder may have read and purged them while this instance was away. The changelog will tell.
      const offset = lane.inbox?.cursor.position;
      if (!(error instanceof OffsetGoneError)) throw error;
      if (!this.held.isDropped(lane.index) && this.#purgedAt.get(lane.index) === offset) throw error;
      this.#purgedAt.set(lane.index, offset);
      this.held.drop(lane.index);
      return false;
    }
  }

  /** Whether the inputs end, and this instance has read its share of them. */
  get #finishing(): boolean {
    return this.#endOfInput !== undefined && this.held.complete && this.scheduler.finished;
  }

  async #isOver(): Promise<boolean> {
    const atRest = () => this.#finishing && this.held.running.every((lane) => !lane.changed && !lane.untold);
    if (!atRest() || !(await this.#endOfInput?.reached())) return false;
    await this.held.confirm();
    return atRest();
  }

  /** Returns whether the run is over, or throws if the error is not one that it gets past. */
  async #recover(error: unknown): Promise<boolean> {
    if (this.#gaveUp) {
      const message = 'Kafka did not answer in time for a last commit. The next start goes on from the one before.';
      this.#job.log({ level: 'warn', message });
      return true;
    }
    if (!isDamage(error) || this.#rebuilt) throw error;
    this.#job.log({ level: 'warn', message: 'A local store is damaged, so all are rebuilt from the changelog.' });
    this.#rebuilt = true;
    await this.held.discardAll();
    return false;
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

  async close(): Promise<void> {
    const { kafka, folder } = this.instance;
    this.#maintenance.stop();
    try {
      await this.#committer.close().finally(() => this.held.leave());
    } finally {
      await kafka.close();
      await this.held.closed().finally(() => folder.close());
    }
  }
}

export async function runOnKafka(job: Job): Promise<Summary> {
  if ((job.settings.workers ?? 1) > 1) {
    job.log({ level: 'warn', message: 'Workers need the command line. Start more instances to use more cores.' });
  }
  const run = await KafkaRun.open(job, job.probe?.watcher?.address);
  job.probe?.attach(runViewOf(run));
  try {
    const summary = await run.toEnd();
    await run.close();
    return summary;
  } catch (error) {
    await run.close().catch(() => {});
    throw error;
  }
}
