// The one loop that runs files, Kafka, replays and tests: read a batch, take it through the lanes, commit it.
// Nothing is read while a batch is computed or committed, which is the back-pressure.

import { setImmediate as breathe } from 'node:timers/promises';
import { catchError, concatMap, defer, last, lastValueFrom, type Observable, repeat, takeWhile } from 'rxjs';
import type { Job } from '../launch/job.ts';
import { Counts } from './counts.ts';
import type { Host } from './host.ts';
import { type Batching, batchingOf } from './input/scheduler.ts';
import type { RejectedRecord } from './output/side-records.ts';
import { type Summary, summaryOf } from './summary.ts';

/** How long a run with nothing to read sleeps, before it looks at what the clock or other instances have changed. */
const REST = { live: 250, drained: 25 };
/** A step costs a little in every lane, so with many partitions it takes a slice from one in this many. */
const PARTITIONS_PER_SLICE = 4;
/** A flush can close more windows than one step emits. Emitting them at once is less work than storing them. */
const EXTRA_STEPS = 4;

/** What is known of the batch that is under way. */
interface Batch {
  readonly deadline: number;
  /** `Scheduler.rested` when it began. */
  readonly rested: number;
  records: number;
  /** It has read records, or emitted results that were left over. Only such a batch counts. */
  worked: boolean;
  /** It has read or written anything at all, if only a transaction marker. */
  active: boolean;
  /** Something has come in since the last step. */
  fed: boolean;
  /** Waiting for more would be of no use. */
  exhausted: boolean;
}

export class RunLoop {
  /** What has been committed. A commit whose outcome was in doubt is left out. */
  readonly counts = new Counts();
  readonly #job: Job;
  readonly #host: Host;
  readonly #batching: Batching;
  readonly #started = performance.now();
  #batches = 0;
  #finished = false;
  /** The last batch found nothing to do. */
  #quiet = false;
  /** When the last batch stopped reading, if it had time to spare. */
  #keptUpAt: number | undefined;

  constructor(job: Job, host: Host) {
    this.#job = job;
    this.#host = host;
    this.#batching = batchingOf(job.settings);
  }

  /** Runs batches until the inputs end or the job is stopped. `onRest` hears when all that can be read is through. */
  async toEnd(onRest?: () => void): Promise<Summary> {
    const { scheduler } = this.#host;
    this.#job.stop.addEventListener('abort', () => scheduler.wake(), { once: true });
    await lastValueFrom(
      this.batch().pipe(
        concatMap(async (isLast) => isLast || this.#rest(onRest).then(() => false)),
        repeat(),
        takeWhile((isLast) => !isLast, true),
      ),
    );
    const run = {
      batches: this.#batches,
      seconds: (performance.now() - this.#started) / 1000,
      finished: this.#finished,
    };
    return summaryOf(this.#job, this.counts, scheduler.sources, run);
  }

  /** Each subscription takes one batch from the sources to its commit, and emits whether it was the last. */
  batch(): Observable<boolean> {
    return defer(() => this.#begin()).pipe(
      concatMap((batch) =>
        defer(() => this.#read(batch)).pipe(
          concatMap(async () => batch.fed && this.#step(batch, false)),
          repeat(),
          takeWhile(() => !this.#isFull(batch), true),
          last(),
          concatMap(() => this.#commit(batch)),
        ),
      ),
      catchError((error) => this.#recover(error)),
    );
  }

  async #begin(): Promise<Batch> {
    await this.#host.begin?.();
    this.#job.probe?.watcher?.began();
    // A run that keeps up commits once an interval, the commit's own time included. One that is behind reads in full.
    const [now, { interval }, { rested }] = [performance.now(), this.#batching, this.#host.scheduler];
    const deadline = now + interval - Math.min(now - (this.#keptUpAt ?? now), interval / 2);
    return { deadline, rested, records: 0, worked: false, active: false, fed: false, exhausted: false };
  }

  /** Feeds the lanes what is due, or waits for it. While a step has results left to emit, they get nothing new. */
  async #read(batch: Batch): Promise<void> {
    const host = this.#host;
    const { scheduler, lanes } = host;
    batch.fed = false;
    if (this.#job.stop.aborted) return;
    if (lanes.more) batch.fed = batch.worked = true;
    else {
      batch.fed = (await host.receive?.()) ?? false;
      const slices = lanes.dealt ? 1 : Math.ceil(scheduler.sources.length / PARTITIONS_PER_SLICE);
      for (let taken = 0; taken < slices && this.#hasRoom(batch); taken++) {
        const records = scheduler.pull();
        if (records === undefined) break;
        batch.records += records;
        batch.worked ||= records > 0;
        batch.fed = true;
      }
    }
    batch.active ||= batch.fed;
    if (batch.fed) return;
    batch.exhausted = host.drained || (scheduler.caughtUp && (!batch.active || this.#batching.interval === 0));
    if (!batch.exhausted) await scheduler.wait(Math.max(batch.deadline - performance.now(), 1));
  }

  /** Takes what has come in through every stage, and hands on the results. */
  async #step(batch: Batch, flush: boolean): Promise<void> {
    const host = this.#host;
    await host.lanes.step(flush);
    host.send?.(flush);
    for (const runner of host.lanes.runners) {
      const rows = runner.takeOutputs();
      if (rows.size === 0) continue;
      batch.active = true;
      this.#job.probe?.watcher?.wrote(host.lanes, rows);
      for (const outputs of host.outputsOf(runner.index)) await outputs.write(rows);
    }
  }

  #hasRoom({ records }: Batch): boolean {
    return records + this.#batching.sliceSize <= this.#batching.size;
  }

  /**
   * A run with a backlog gains nothing from prompt commits. With fewer, more rows pass through the steps' queues without
   * ever being stored. The first batch, and one that a query waits for, are not drawn out.
   */
  #isBehind({ rested }: Batch): boolean {
    const { scheduler } = this.#host;
    const mayDrawOut = this.#batching.overtime > 0 && this.#batches > 0 && !this.#job.probe?.hasVisits;
    return mayDrawOut && scheduler.rested === rested && !scheduler.caughtUp;
  }

  #isFull(batch: Batch): boolean {
    const { lanes, crowded = false } = this.#host;
    const deadline = batch.deadline + (this.#isBehind(batch) ? this.#batching.overtime : 0);
    const over = batch.exhausted || this.#job.stop.aborted || performance.now() >= deadline;
    return over || !this.#hasRoom(batch) || crowded || lanes.crowded;
  }

  /** Makes the batch's outputs, state and input positions durable together. Returns whether the run ends with it. */
  async #commit(batch: Batch): Promise<boolean> {
    const host = this.#host;
    const { scheduler, lanes } = host;
    const { stop, settings, probe } = this.#job;
    const hadTime = batch.worked && scheduler.rested - batch.rested > this.#batching.interval / 4;
    this.#keptUpAt = hadTime ? performance.now() : undefined;

    // 1. Tell the lanes which partitions are idle, and flush the combiners, so that nothing stays outside the stores.
    scheduler.tellProgress();
    await this.#step(batch, true);
    for (let extra = 0; extra < EXTRA_STEPS && this.#isBehind(batch) && lanes.more && !lanes.crowded; extra++)
      await this.#step(batch, true);

    // 2. Check that the inputs are still what they were, and decide whether this is the last batch.
    await host.validate?.(batch.active);
    const finished = host.drained && !lanes.more && ((await host.isOver?.(batch.active)) ?? true);
    const batches = this.#batches + Number(batch.worked);
    const isLast = finished || stop.aborted || batches >= (settings.maxBatches ?? Infinity);

    // 3. Make files, archives and sinks durable, without showing them. Their marks join the state.
    await settleAll(host.outputs.map((outputs) => outputs.prepare(isLast, 'results')));
    const refused = await this.#rejectRefused();
    await settleAll(host.outputs.map((outputs) => outputs.prepare(isLast, 'rejected')));

    // 4. The commit itself: one write to LevelDB, or one Kafka transaction.
    const written = await host.persist(isLast);
    [this.#batches, this.#finished, this.#quiet] = [batches, finished, !batch.active];
    for (const runner of lanes.runners) this.counts.add(runner.takeCounts());
    for (const { step, reason } of refused) this.counts.refused(step, reason);
    probe?.watcher?.committed(lanes);

    // 5. Show the staged outputs. After a crash here, the next start does it from the marks.
    const showing = settleAll(host.outputs.map((outputs) => outputs.publish()));
    await (probe?.admitDuring(showing, async () => host.spill?.()) ?? showing);

    // 6. Memory now holds only what is committed, so queries may read it.
    probe?.watcher?.ended(batch.worked);
    await probe?.admitVisits(written);
    return isLast;
  }

  /** Writes the rows that outputs have refused in this batch to `rejected`. */
  async #rejectRefused(): Promise<RejectedRecord[]> {
    const host = this.#host;
    const rows = host.outputs.flatMap((outputs) => outputs.takeRefused());
    if (rows.length === 0) return [];
    for (const outputs of host.outputsOf(host.lanes.runners[0].index))
      await outputs.write(new Map([['rejected', rows]]));
    return rows.map(({ value }) => value as RejectedRecord);
  }

  async #recover(error: unknown): Promise<boolean> {
    if (!this.#host.recover) throw error;
    await this.#host.recover(error);
    return this.#job.stop.aborted;
  }

  async #rest(onRest?: () => void): Promise<void> {
    const { scheduler, lanes, drained } = this.#host;
    // Signals and sockets get their turn even where no batch waits for anything.
    await breathe();
    if (lanes.more || this.#job.stop.aborted || !scheduler.caughtUp) return;
    onRest?.();
    if (this.#quiet) await scheduler.wait(drained ? REST.drained : REST.live);
  }
}

/** Like `Promise.all`, but nothing is still under way when it throws. */
export async function settleAll(work: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

/** Does some work on a host, and closes it. A failure of the work hides one of the closing. */
export async function closing<T>(host: Host, work: () => Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await host.close().catch(() => {});
    throw error;
  }
  await host.close();
  return result;
}
