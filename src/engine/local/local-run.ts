// A run whose lanes are all in this process, and whose commit is one write to LevelDB: files, replays and tests.
import { setImmediate as breathe } from 'node:timers/promises';
import type { Store } from '../../state/store.ts';
import type { RunView } from '../inspect/probe.ts';
import type { Job } from '../launch/job.ts';
import { Counts } from '../runtime/counts.ts';
import { Lane } from '../runtime/lane.ts';
import { Outputs } from '../runtime/outputs.ts';
import { type Batching, batchingOf, Scheduler } from '../runtime/scheduler.ts';
import { type Summary, summaryOf } from '../runtime/summary.ts';
import { LaneGroup, runnerOf } from './lane-group.ts';
import { type LocalState, openLocalState, threadsOf } from './local-state.ts';
import { splitterFor } from './workers/splitter.ts';

/** How long a run with nothing to read sleeps, before it looks at what the clock has changed. */
const REST = 250;

/** The lanes, each attached to the scheduler. With workers, all but the first are in threads of their own. */
async function laneGroupFor(
  job: Job,
  { lanes: stores, dealt, folder }: LocalState,
  scheduler: Scheduler,
): Promise<LaneGroup> {
  const { topology, recipe, abandon: signal } = job;
  const [count, locate] = [stores.length, scheduler.locate.bind(scheduler)];
  const here = stores.slice(0, dealt && threadsOf(job) > 1 ? 1 : count);
  const lanes = here.map((store, index) => new Lane({ topology, index, count, store, signal, locate }));
  const runners = lanes.map(runnerOf);
  const group = () => new LaneGroup(topology, runners);
  if (recipe && runners.length < count) {
    const { ThreadLane } = await import('./workers/thread-lane.ts');
    while (runners.length < count) runners.push(new ThreadLane({ recipe, index: runners.length, count, folder }));
  }
  try {
    for (const lane of dealt ? [splitterFor(topology, stores[0], runners)] : lanes) scheduler.attach(lane);
  } catch (error) {
    await group().close();
    throw error;
  }
  return group();
}

export class LocalRun {
  readonly scheduler: Scheduler;
  /** What has been committed. */
  readonly counts = new Counts();
  readonly #job: Job;
  readonly #state: LocalState;
  readonly #group: LaneGroup;
  readonly #outputs: Outputs;
  readonly #batching: Batching;
  readonly #started = performance.now();
  #batches = 0;
  #outputsClosed: Promise<void> | undefined;

  private constructor(job: Job, state: LocalState, scheduler: Scheduler, group: LaneGroup, outputs: Outputs) {
    this.#job = job;
    this.#state = state;
    this.#group = group;
    this.#outputs = outputs;
    this.#batching = batchingOf(job.settings);
    this.scheduler = scheduler;
    job.probe?.attach(this.#runView());
  }

  static async open(job: Job, clock?: () => number): Promise<LocalRun> {
    const { topology, logs, settings, destinations, bounds, training: pauses } = job;
    const state = await openLocalState(job);
    const lanes = state.dealt ? 1 : state.lanes.length;
    const rejects = destinations.has('rejected');
    const scheduler = new Scheduler({
      topology,
      logs,
      settings,
      lanes,
      rejects,
      pauses,
      bounds,
      clock,
      idles: job.mode === 'run',
    });
    let group: LaneGroup | undefined;
    try {
      group = await laneGroupFor(job, state, scheduler);
      return new LocalRun(job, state, scheduler, group, await Outputs.open(destinations, state.shared, state.durable));
    } catch (error) {
      await Promise.all([scheduler.close(), group?.close()]);
      await state.close();
      throw error;
    }
  }

  #runView(): RunView {
    const { lanes, durable } = this.#state;
    const held = this.#group.runners.map(({ inspect }, index) => ({
      index,
      inspect,
      committed: durable ? lanes[index] : undefined,
    }));
    return {
      job: this.#job,
      scheduler: this.scheduler,
      counts: this.counts,
      lanes: lanes.length,
      oneBackend: durable || threadsOf(this.#job) === 1,
      held: () => held,
      holderOf: () => undefined,
      partitionsOf: (input) => this.#job.logs.get(input)?.partitions ?? [],
      unready: () => undefined,
    };
  }

  /** The store of each lane. */
  get stores(): readonly Store[] {
    return this.#state.lanes;
  }

  /** Some step has results left to emit. */
  get more(): boolean {
    return this.#group.more;
  }

  /** Runs batches until the inputs end or the job is stopped. `onRest` hears when all that can be read is through. */
  async toEnd(onRest?: () => void): Promise<Summary> {
    const { stop } = this.#job;
    stop.addEventListener('abort', () => this.scheduler.wake(), { once: true });
    while (!(await this.batch())) {
      // Signals and sockets get their turn even where no batch waits for anything.
      await breathe();
      if (this.more || stop.aborted || this.scheduler.sources.some(({ caughtUp }) => !caughtUp)) continue;
      onRest?.();
      await this.scheduler.wait(REST);
    }
    const seconds = (performance.now() - this.#started) / 1000;
    const finished = this.scheduler.finished && !this.more;
    return summaryOf(this.#job, this.counts, this.scheduler.sources, { batches: this.#batches, seconds, finished });
  }

  /** Reads, computes and commits one batch. Returns whether it was the last. */
  async batch(): Promise<boolean> {
    const { stop, settings, probe } = this.#job;
    probe?.watcher?.began();
    const worked = await this.#read();
    if (worked) this.#batches++;
    this.scheduler.tellProgress();
    await this.#step(true);
    const last =
      stop.aborted || this.#batches >= (settings.maxBatches ?? Infinity) || (this.scheduler.finished && !this.more);
    const written = await this.#commit(last);
    probe?.watcher?.ended(worked);
    await probe?.admitVisits(written);
    return last;
  }

  /** Takes slices through the stages until the batch is full. Returns whether there was anything to do. */
  async #read(): Promise<boolean> {
    const { size, interval, sliceSize } = this.#batching;
    const deadline = performance.now() + interval;
    let [records, worked] = [0, false];
    while (!this.#job.stop.aborted) {
      const emitting = this.more;
      const pulled = emitting ? 0 : this.scheduler.pull();
      if (pulled !== undefined) {
        records += pulled;
        worked ||= emitting || pulled > 0;
        await this.#step(false);
      } else if (this.scheduler.finished) break;
      else if (interval > 0 || this.scheduler.sources.some(({ caughtUp }) => !caughtUp)) {
        await this.scheduler.wait(Math.max(deadline - performance.now(), 1));
      }
      if (records + sliceSize > size || performance.now() >= deadline || this.#group.crowded) break;
    }
    return worked;
  }

  async #step(flush: boolean): Promise<void> {
    // Where slices are dealt, nothing may lag: a record that waited for a model would come out of its turn.
    await this.#group.step(flush || this.#state.dealt);
    for (const runner of this.#group.runners) {
      const outputs = runner.takeOutputs();
      this.#job.probe?.watcher?.wrote(this, outputs);
      await this.#outputs.write(outputs);
    }
  }

  /** Returns whether the state was written. */
  async #commit(last: boolean): Promise<boolean> {
    const { probe } = this.#job;
    const { runners, crowded } = this.#group;
    // 1. Outputs are made durable, but not shown. Their marks join the state.
    await this.#outputs.prepare(last);
    // 2. One write holds state, input positions and marks. Throw-away state is written only to make room or be read.
    const writes = this.#state.durable || (crowded && !last) || probe?.wantsState === true;
    if (writes) await this.#writeState();
    probe?.watcher?.committed(this);
    // 3. Staged outputs are shown. After a crash here, the next start does it from the marks.
    const showing = this.#outputs.publish();
    await (probe?.admitDuring(showing, writes ? undefined : () => this.#writeState()) ?? showing);
    for (const runner of runners) this.counts.add(runner.takeCounts());
    return writes;
  }

  async #writeState(): Promise<void> {
    const parts = [this.#state.shared, ...this.#group.runners];
    const changes = (await Promise.all(parts.map((part) => part.changes()))).flat();
    if (changes.length > 0) await this.#state.backend.write(changes);
    for (const part of parts) part.committed();
  }

  /** After the last batch: closes the outputs, and answers queries for as long as the probe asks. */
  async stay(summary: Summary): Promise<void> {
    const { probe, stop } = this.#job;
    if (!probe?.stay || stop.aborted) return;
    await this.#closeOutputs();
    const over = probe.stay(summary).then(() => true);
    do {
      const writes = probe.wantsState;
      if (writes) await this.#writeState();
      await probe.admitVisits(writes);
    } while (!(await Promise.race([over, this.scheduler.wait(REST)])));
  }

  #closeOutputs(): Promise<void> {
    this.#outputsClosed ??= this.#outputs.close();
    return this.#outputsClosed;
  }

  async close(): Promise<void> {
    await Promise.all([this.scheduler.close(), this.#group.close()]);
    await this.#closeOutputs().finally(() => this.#state.close());
  }
}

export async function runLocally(job: Job, onRest?: () => void): Promise<Summary> {
  const run = await LocalRun.open(job);
  try {
    const summary = await run.toEnd(onRest);
    await run.stay(summary);
    await run.close();
    return summary;
  } catch (error) {
    await run.close().catch(() => {});
    throw error;
  }
}
