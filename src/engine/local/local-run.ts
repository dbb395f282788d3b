// A run whose lanes are all in this process, and whose commit is one write to LevelDB: files, replays and tests.
import { laneOf } from '../../state/keys.ts';
import type { Store } from '../../state/store.ts';
import { OUT_OF_REACH, type RunView } from '../inspect/probe.ts';
import type { Job } from '../launch/job.ts';
import type { Host } from '../runtime/host.ts';
import { Scheduler } from '../runtime/input/scheduler.ts';
import { Lane } from '../runtime/lane.ts';
import { LaneGroup, runnerOf } from '../runtime/lane-group.ts';
import { Outputs } from '../runtime/output/outputs.ts';
import { closing, RunLoop } from '../runtime/run-loop.ts';
import type { Summary } from '../runtime/summary.ts';
import { type LocalState, openLocalState, threadsOf } from './local-state.ts';
import { splitterFor } from './workers/splitter.ts';

/** How long a finished run that stays for queries sleeps between looks. */
const REST = 250;

/** The lanes, each attached to the scheduler. With workers, all but the first are in threads of their own. */
async function laneGroupFor(
  job: Job,
  { lanes: stores, dealt, folder, generation }: LocalState,
  scheduler: Scheduler,
): Promise<LaneGroup> {
  const { topology, recipe, abandon: signal } = job;
  const [count, locate] = [stores.length, scheduler.locate.bind(scheduler)];
  const here = stores.slice(0, dealt && threadsOf(job) > 1 ? 1 : count);
  const lanes = here.map((store, index) => new Lane({ topology, index, count, store, signal, locate }));
  const runners = lanes.map(runnerOf);
  const group = () => new LaneGroup(topology, runners, { dealt });
  if (recipe && runners.length < count) {
    const { ThreadLane } = await import('./workers/thread-lane.ts');
    while (runners.length < count)
      runners.push(
        new ThreadLane(
          { recipe, index: runners.length, count, generation, folder, memory: job.settings.memory },
          signal,
        ),
      );
  }
  try {
    for (const lane of dealt ? [splitterFor(topology, stores[0], runners)] : lanes) scheduler.attach(lane);
  } catch (error) {
    await group().close();
    throw error;
  }
  return group();
}

export class LocalRun implements Host {
  readonly scheduler: Scheduler;
  readonly lanes: LaneGroup;
  readonly outputs: readonly [Outputs];
  readonly loop: RunLoop;
  readonly #job: Job;
  readonly #state: LocalState;
  #outputsClosed: Promise<void> | undefined;

  private constructor(job: Job, state: LocalState, scheduler: Scheduler, lanes: LaneGroup, outputs: Outputs) {
    this.#job = job;
    this.#state = state;
    this.scheduler = scheduler;
    this.lanes = lanes;
    this.outputs = [outputs];
    this.loop = new RunLoop(job, this);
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
      return new LocalRun(
        job,
        state,
        scheduler,
        group,
        await Outputs.open(destinations, state.shared, state.durable, settings),
      );
    } catch (error) {
      await Promise.all([scheduler.close(), group?.close()]);
      await state.close();
      throw error;
    }
  }

  #runView(): RunView {
    const { lanes, durable } = this.#state;
    const held = this.lanes.runners.map(({ inspect }, index) => ({
      index,
      inspect,
      committed: durable ? lanes[index] : undefined,
    }));
    const reachable = () => ![...this.#job.logs.values()].some((log) => log.outOfReach?.());
    return {
      job: this.#job,
      scheduler: this.scheduler,
      counts: this.loop.counts,
      lanes: lanes.length,
      oneBackend: durable || threadsOf(this.#job) === 1,
      held: () => held,
      laneOf: (key) => laneOf(key, lanes.length),
      holderOf: () => undefined,
      partitionsOf: (input) => this.#job.logs.get(input)?.partitions ?? [],
      reachable,
      unready: () => (reachable() ? undefined : OUT_OF_REACH),
    };
  }

  /** The store of each lane. */
  get stores(): readonly Store[] {
    return this.#state.lanes;
  }

  get drained(): boolean {
    return this.scheduler.finished;
  }

  outputsOf(): readonly Outputs[] {
    return this.outputs;
  }

  /** One write holds state, input positions and marks. Throw-away state is written only to make room or to be read. */
  async persist(last: boolean): Promise<boolean> {
    const writes = this.#state.durable || (this.lanes.crowded && !last) || this.#job.probe?.wantsState === true;
    if (writes) await this.spill();
    return writes;
  }

  async spill(): Promise<void> {
    this.#state.noteMore(this.lanes.more);
    const parts = [this.#state.shared, ...this.lanes.runners];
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
      if (writes) await this.spill();
      await probe.admitVisits(writes);
    } while (!(await Promise.race([over, this.scheduler.wait(REST)])));
  }

  #closeOutputs(): Promise<void> {
    this.#outputsClosed ??= this.outputs[0].close();
    return this.#outputsClosed;
  }

  async close(): Promise<void> {
    await Promise.all([this.scheduler.close(), this.lanes.close()]);
    await this.#closeOutputs().finally(() => this.#state.close());
  }
}

export async function runLocally(job: Job, onRest?: () => void): Promise<Summary> {
  const run = await LocalRun.open(job);
  return closing(run, async () => {
    const summary = await run.loop.toEnd(onRest);
    await run.stay(summary);
    return summary;
  });
}
