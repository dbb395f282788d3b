// A run whose lanes are all in this process, and whose commit is one write to LevelDB: files, replays and tests.
import { setImmediate as breathe } from 'node:timers/promises';
import { Counts } from './counts.ts';
import { type Batching, batchingOf, Feeder } from './feeder.ts';
import type { Job } from './job.ts';
import { Lane } from './lane.ts';
import { type LocalState, openLocalState } from './local-state.ts';
import { Outputs } from './outputs.ts';
import { type Summary, summaryOf } from './summary.ts';

/** How long a run with nothing to read sleeps, before it looks at what the clock has changed. */
const REST = 250;

export class LocalRun {
  readonly feeder: Feeder;
  readonly lanes: readonly Lane[];
  /** What has been committed. */
  readonly counts = new Counts();
  readonly #job: Job;
  readonly #state: LocalState;
  readonly #outputs: Outputs;
  readonly #batching: Batching;
  readonly #started = performance.now();
  #batches = 0;

  private constructor(job: Job, state: LocalState, feeder: Feeder, lanes: readonly Lane[], outputs: Outputs) {
    this.#job = job;
    this.#state = state;
    this.#outputs = outputs;
    this.#batching = batchingOf(job.settings);
    this.feeder = feeder;
    this.lanes = lanes;
  }

  static async open(job: Job, clock?: () => number): Promise<LocalRun> {
    const { topology, logs, settings, destinations, abandon: signal } = job;
    const state = await openLocalState(job);
    const count = state.lanes.length;
    const rejects = destinations.has('rejected');
    const feeder = new Feeder({ topology, logs, settings, lanes: count, rejects, clock, idles: job.mode === 'run' });
    try {
      const locate = feeder.locate.bind(feeder);
      const lanes = state.lanes.map((store, index) => new Lane({ topology, index, count, store, signal, locate }));
      for (const lane of lanes) feeder.attach(lane);
      return new LocalRun(job, state, feeder, lanes, await Outputs.open(destinations, state.shared, state.durable));
    } catch (error) {
      await feeder.close();
      await state.close();
      throw error;
    }
  }

  /** Some step has results left to emit. */
  get more(): boolean {
    return this.lanes.some((lane) => lane.more);
  }

  /** Runs batches until the inputs end or the job is stopped. */
  async toEnd(): Promise<Summary> {
    const { stop } = this.#job;
    stop.addEventListener('abort', () => this.feeder.wake(), { once: true });
    while (!(await this.batch())) {
      // Signals and sockets get their turn even where no batch waits for anything.
      await breathe();
      if (!this.more && !stop.aborted && this.feeder.sources.every(({ caughtUp }) => caughtUp))
        await this.feeder.wait(REST);
    }
    const seconds = (performance.now() - this.#started) / 1000;
    const finished = this.feeder.finished && !this.more;
    return summaryOf(this.#job, this.counts, this.feeder.sources, { batches: this.#batches, seconds, finished });
  }

  /** Reads, computes and commits one batch. Returns whether it was the last. */
  async batch(): Promise<boolean> {
    const { stop, settings } = this.#job;
    if (await this.#read()) this.#batches++;
    this.feeder.tellProgress();
    await this.#step(true);
    const last =
      stop.aborted || this.#batches >= (settings.maxBatches ?? Infinity) || (this.feeder.finished && !this.more);
    await this.#commit(last);
    return last;
  }

  /** Takes slices through the stages until the batch is full. Returns whether there was anything to do. */
  async #read(): Promise<boolean> {
    const { size, interval, sliceSize } = this.#batching;
    const deadline = performance.now() + interval;
    let [records, worked] = [0, false];
    while (!this.#job.stop.aborted) {
      const emitting = this.more;
      const pulled = emitting ? 0 : this.feeder.pull();
      if (pulled !== undefined) {
        records += pulled;
        worked ||= emitting || pulled > 0;
        await this.#step(false);
      } else if (this.feeder.finished) break;
      else if (interval > 0 || this.feeder.sources.some(({ caughtUp }) => !caughtUp)) {
        await this.feeder.wait(Math.max(deadline - performance.now(), 1));
      }
      if (records + sliceSize > size || performance.now() >= deadline || this.#crowded()) break;
    }
    return worked;
  }

  #crowded(): boolean {
    return this.lanes.some(({ store }) => store.crowded);
  }

  /** Each stage runs in all lanes before the next in any, so no parcel is on its way when a step ends. */
  async #step(flush: boolean): Promise<void> {
    for (let stage = 0; stage < this.#job.topology.stages.length; stage++) {
      for (const lane of this.lanes) {
        const running = lane.runStage(stage, flush);
        if (running) await running;
        if (this.lanes.length > 1) lane.takeParcels((to, parcel) => this.lanes[to].receive(parcel));
      }
    }
    for (const lane of this.lanes) await this.#outputs.write(lane.takeOutputs());
  }

  async #commit(last: boolean): Promise<void> {
    const { backend, durable, shared, lanes } = this.#state;
    // 1. Outputs are made durable, but not shown. Their marks join the state.
    await this.#outputs.prepare(last);
    // 2. One write holds state, input positions and marks. Throw-away state is written only to make room.
    if (durable || (!last && this.#crowded())) {
      const stores = [shared, ...lanes];
      const changes = stores.flatMap((store) => store.changes());
      if (changes.length > 0) await backend.write(changes);
      for (const store of stores) store.committed();
    }
    // 3. Staged outputs are shown. After a crash here, the next start does it from the marks.
    await this.#outputs.publish();
    for (const lane of this.lanes) this.counts.add(lane.takeCounts());
  }

  async close(): Promise<void> {
    await this.feeder.close();
    await this.#outputs.close().finally(() => this.#state.close());
  }
}

export async function runLocally(job: Job): Promise<Summary> {
  const run = await LocalRun.open(job);
  try {
    const summary = await run.toEnd();
    await run.close();
    return summary;
  } catch (error) {
    await run.close().catch(() => {});
    throw error;
  }
}
