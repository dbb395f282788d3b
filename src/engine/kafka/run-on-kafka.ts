// One instance of an application on Kafka. Its lanes read and compute a batch together, and then commit side by side.
import { hostname } from 'node:os';
import { setImmediate as breathe } from 'node:timers/promises';
import { connectKafka, type Kafka, OffsetGoneError } from '../../connectors/kafka/index.ts';
import type { Counts } from '../counts.ts';
import { batchingOf, Feeder } from '../feeder.ts';
import type { Job } from '../job.ts';
import { type Summary, summaryOf } from '../summary.ts';
import { openApplication } from './application.ts';
import { Chores } from './chores.ts';
import { Committer } from './committer.ts';
import { FinishLine } from './finish-line.ts';
import { HeldLanes } from './held-lanes.ts';
import type { Instance, KafkaLane } from './kafka-lane.ts';
import { isDamage, openStateFolder } from './state-folder.ts';
import { vantageOf } from './vantage.ts';

/** How long an instance with nothing to read sleeps, before it looks at what the clock or the others have changed. */
const REST = { live: 500, finishing: 25 };
/** How long a run that was told to stop still waits for the brokers. */
const STOP_PATIENCE = 5000;

export class KafkaRun {
  readonly feeder: Feeder;
  /** The lanes that run here, who holds the others, and how far restores have come. */
  readonly held: HeldLanes;
  readonly instance: Instance;
  readonly #job: Job;
  readonly #committer: Committer;
  readonly #chores: Chores;
  /** There if every input ends. */
  readonly #finishLine: FinishLine | undefined;
  readonly #started = performance.now();
  /** The offset at which a lane found its parcels purged. */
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
      const feeder = new Feeder({ topology, logs, settings, lanes: application.lanes, rejects, idles: true });
      const run = new KafkaRun({ job, kafka, application, folder, feeder });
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
    this.feeder = instance.feeder;
    this.#job = job;
    this.#committer = new Committer(job, (work) => this.#patiently(work));
    this.held = new HeldLanes(instance, this.#committer.shares);
    this.#chores = new Chores(instance, this.held);
    const ends = [...application.logs.values()].every((log) => log.ends);
    this.#finishLine = ends ? new FinishLine(kafka, job.app, application, job.topology.depth) : undefined;
  }

  /** What has been committed. */
  get counts(): Counts {
    return this.#committer.counts;
  }

  /** Runs batches until the inputs end or the job is stopped. */
  async toEnd(): Promise<Summary> {
    this.#job.stop.addEventListener('abort', () => this.feeder.wake(), { once: true });
    for (let last = false; !last; ) last = await this.#batch().catch((error) => this.#recover(error));
    await this.#patiently(this.#chores.purge());
    const run = {
      batches: this.#batches,
      seconds: (performance.now() - this.#started) / 1000,
      finished: this.#finished,
    };
    return summaryOf(this.#job, this.counts, this.feeder.sources, run);
  }

  /** Reads, computes and commits one batch. Returns whether it was the last. */
  async #batch(): Promise<boolean> {
    const { stop, settings, probe } = this.#job;
    await this.held.settle();
    this.#chores.tend();
    probe?.watcher?.began();
    const { fed, received } = await this.#read();
    if (fed) this.#batches++;
    this.feeder.tellProgress();
    const quiet = !fed && !received;
    this.#finished = quiet && !stop.aborted && (await this.#patiently(this.#isOver()));
    const last = this.#finished || stop.aborted || this.#batches >= (settings.maxBatches ?? Infinity);
    await this.#committer.commit(this.held, { last, prompt: this.#finishing });
    probe?.watcher?.ended(fed);
    await probe?.admitVisits(true);
    // Signals and sockets get their turn even where no batch waits for anything.
    await breathe();
    if (quiet && !last) await this.feeder.wait(this.#finishing ? REST.finishing : REST.live);
    return last;
  }

  /** Takes slices and parcels through the lanes until the batch is full. */
  async #read(): Promise<{ fed: boolean; received: boolean }> {
    const { size, interval, sliceSize } = batchingOf(this.#job.settings);
    const lanes = this.held.running;
    // A run that keeps up commits once an interval, the commit's own time included. One that is behind reads in full.
    const [now, { rested }] = [performance.now(), this.feeder];
    const deadline = now + interval - Math.min(now - (this.#keptUpAt ?? now), interval / 2);
    let [records, fed, received] = [0, false, false];
    while (!this.#job.stop.aborted) {
      const emitting = lanes.some(({ lane }) => lane.more);
      const arrived = !emitting && lanes.filter((lane) => this.#receive(lane)).length > 0;
      const pulled = emitting ? 0 : this.feeder.pull();
      records += pulled ?? 0;
      fed ||= emitting || Boolean(pulled);
      received ||= arrived || pulled === 0;
      if (arrived || pulled !== undefined) {
        for (const lane of lanes) if (lane.lane.busy) await lane.step(false);
      } else if (this.#finishing || !(fed || received)) break;
      else await this.feeder.wait(Math.max(deadline - performance.now(), 1));
      if (records + sliceSize > size || performance.now() >= deadline || lanes.some(({ crowded }) => crowded)) break;
    }
    this.#keptUpAt = fed && this.feeder.rested - rested > interval / 4 ? performance.now() : undefined;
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
    return this.#finishLine !== undefined && this.held.complete && this.feeder.finished;
  }

  async #isOver(): Promise<boolean> {
    const atRest = () => this.#finishing && this.held.running.every((lane) => !lane.changed && !lane.untold);
    if (!atRest() || !(await this.#finishLine?.reached())) return false;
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

  async #patiently<T>(work: Promise<T>): Promise<T> {
    const { stop } = this.#job;
    let timer: NodeJS.Timeout | undefined;
    let arm = () => {};
    const outOfPatience = new Promise<never>((_, reject) => {
      arm = () => {
        timer = setTimeout(() => {
          this.#gaveUp = true;
          this.#chores.stop();
          void this.instance.kafka.close();
          reject(new Error('The brokers did not answer.'));
        }, STOP_PATIENCE);
      };
    });
    if (stop.aborted) arm();
    stop.addEventListener('abort', arm);
    try {
      return await Promise.race([work, outOfPatience]);
    } finally {
      clearTimeout(timer);
      stop.removeEventListener('abort', arm);
    }
  }

  async close(): Promise<void> {
    const { kafka, folder } = this.instance;
    this.#chores.stop();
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
  job.probe?.attach(vantageOf(run));
  try {
    const summary = await run.toEnd();
    await run.close();
    return summary;
  } catch (error) {
    await run.close().catch(() => {});
    throw error;
  }
}
