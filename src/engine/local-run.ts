// A run whose lanes are all in this process, and whose commit is one write to LevelDB: files, replays and tests.
import { setImmediate as breathe } from 'node:timers/promises';
import type { Store } from '../state/store.ts';
import { Counts } from './counts.ts';
import { Crew, handOf } from './crew.ts';
import { type Batching, batchingOf, Feeder } from './feeder.ts';
import type { Job } from './job.ts';
import { Lane } from './lane.ts';
import { type LocalState, openLocalState, threadsOf } from './local-state.ts';
import { Outputs } from './outputs.ts';
import type { Vantage } from './probe.ts';
import { type Summary, summaryOf } from './summary.ts';
import { dealerFor } from './workers/dealer.ts';

/** How long a run with nothing to read sleeps, before it looks at what the clock has changed. */
const REST = 250;

/** The lanes, each attached to the feeder. With workers, all but the first are in threads of their own. */
async function crewFor(job: Job, { lanes: stores, dealt, folder }: LocalState, feeder: Feeder): Promise<Crew> {
  const { topology, recipe, abandon: signal } = job;
  const [count, locate] = [stores.length, feeder.locate.bind(feeder)];
  const here = stores.slice(0, dealt && threadsOf(job) > 1 ? 1 : count);
  const lanes = here.map((store, index) => new Lane({ topology, index, count, store, signal, locate }));
  const hands = lanes.map(handOf);
  const crew = () => new Crew(topology, hands);
  if (recipe && hands.length < count) {
    const { RemoteHand } = await import('./workers/remote-hand.ts');
    while (hands.length < count) hands.push(new RemoteHand({ recipe, index: hands.length, count, folder }));
  }
  try {
    for (const lane of dealt ? [dealerFor(topology, stores[0], hands)] : lanes) feeder.attach(lane);
  } catch (error) {
    await crew().close();
    throw error;
  }
  return crew();
}

export class LocalRun {
  readonly feeder: Feeder;
  /** What has been committed. */
  readonly counts = new Counts();
  readonly #job: Job;
  readonly #state: LocalState;
  readonly #crew: Crew;
  readonly #outputs: Outputs;
  readonly #batching: Batching;
  readonly #started = performance.now();
  #batches = 0;
  #outputsClosed: Promise<void> | undefined;

  private constructor(job: Job, state: LocalState, feeder: Feeder, crew: Crew, outputs: Outputs) {
    this.#job = job;
    this.#state = state;
    this.#crew = crew;
    this.#outputs = outputs;
    this.#batching = batchingOf(job.settings);
    this.feeder = feeder;
    job.probe?.attach(this.#vantage());
  }

  static async open(job: Job, clock?: () => number): Promise<LocalRun> {
    const { topology, logs, settings, destinations, bounds, training: pauses } = job;
    const state = await openLocalState(job);
    const lanes = state.dealt ? 1 : state.lanes.length;
    const rejects = destinations.has('rejected');
    const feeder = new Feeder({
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
    let crew: Crew | undefined;
    try {
      crew = await crewFor(job, state, feeder);
      return new LocalRun(job, state, feeder, crew, await Outputs.open(destinations, state.shared, state.durable));
    } catch (error) {
      await Promise.all([feeder.close(), crew?.close()]);
      await state.close();
      throw error;
    }
  }

  #vantage(): Vantage {
    const { lanes, durable } = this.#state;
    const held = this.#crew.hands.map(({ inspect }, index) => ({
      index,
      inspect,
      committed: durable ? lanes[index] : undefined,
    }));
    return {
      job: this.#job,
      feeder: this.feeder,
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
    return this.#crew.more;
  }

  /** Runs batches until the inputs end or the job is stopped. `onRest` hears when all that can be read is through. */
  async toEnd(onRest?: () => void): Promise<Summary> {
    const { stop } = this.#job;
    stop.addEventListener('abort', () => this.feeder.wake(), { once: true });
    while (!(await this.batch())) {
      // Signals and sockets get their turn even where no batch waits for anything.
      await breathe();
      if (this.more || stop.aborted || this.feeder.sources.some(({ caughtUp }) => !caughtUp)) continue;
      onRest?.();
      await this.feeder.wait(REST);
    }
    const seconds = (performance.now() - this.#started) / 1000;
    const finished = this.feeder.finished && !this.more;
    return summaryOf(this.#job, this.counts, this.feeder.sources, { batches: this.#batches, seconds, finished });
  }

  /** Reads, computes and commits one batch. Returns whether it was the last. */
  async batch(): Promise<boolean> {
    const { stop, settings, probe } = this.#job;
    probe?.watcher?.began();
    const worked = await this.#read();
    if (worked) this.#batches++;
    this.feeder.tellProgress();
    await this.#step(true);
    const last =
      stop.aborted || this.#batches >= (settings.maxBatches ?? Infinity) || (this.feeder.finished && !this.more);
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
      const pulled = emitting ? 0 : this.feeder.pull();
      if (pulled !== undefined) {
        records += pulled;
        worked ||= emitting || pulled > 0;
        await this.#step(false);
      } else if (this.feeder.finished) break;
      else if (interval > 0 || this.feeder.sources.some(({ caughtUp }) => !caughtUp)) {
        await this.feeder.wait(Math.max(deadline - performance.now(), 1));
      }
      if (records + sliceSize > size || performance.now() >= deadline || this.#crew.crowded) break;
    }
    return worked;
  }

  async #step(flush: boolean): Promise<void> {
    // Where slices are dealt, nothing may lag: a record that waited for a model would come out of its turn.
    await this.#crew.step(flush || this.#state.dealt);
    for (const hand of this.#crew.hands) {
      const outputs = hand.takeOutputs();
      this.#job.probe?.watcher?.wrote(this, outputs);
      await this.#outputs.write(outputs);
    }
  }

  /** Returns whether the state was written. */
  async #commit(last: boolean): Promise<boolean> {
    const { probe } = this.#job;
    const { hands, crowded } = this.#crew;
    // 1. Outputs are made durable, but not shown. Their marks join the state.
    await this.#outputs.prepare(last);
    // 2. One write holds state, input positions and marks. Throw-away state is written only to make room or be read.
    const writes = this.#state.durable || (crowded && !last) || probe?.wantsState === true;
    if (writes) await this.#writeState();
    probe?.watcher?.committed(this);
    // 3. Staged outputs are shown. After a crash here, the next start does it from the marks.
    const showing = this.#outputs.publish();
    await (probe?.admitDuring(showing, writes ? undefined : () => this.#writeState()) ?? showing);
    for (const hand of hands) this.counts.add(hand.takeCounts());
    return writes;
  }

  async #writeState(): Promise<void> {
    const parts = [this.#state.shared, ...this.#crew.hands];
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
    } while (!(await Promise.race([over, this.feeder.wait(REST)])));
  }

  #closeOutputs(): Promise<void> {
    this.#outputsClosed ??= this.#outputs.close();
    return this.#outputsClosed;
  }

  async close(): Promise<void> {
    await Promise.all([this.feeder.close(), this.#crew.close()]);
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
