import { toMillis } from '../../../base/duration.ts';
import type { Position } from '../../../base/values.ts';
import type { Log } from '../../../connectors/log.ts';
import { leastActiveOf, type Progress } from '../../../operators/runtime/progress.ts';
import { comparePoints } from '../../../operators/runtime/row.ts';
import type { Store } from '../../../state/store.ts';
import type { Settings } from '../../launch/settings.ts';
import type { Topology } from '../../plan/topology.ts';
import type { Feed } from '../lane.ts';
import { type CutPoint, cutPoint, type Gate } from './cut.ts';
import { type Bounds, InputPartition, nothingTaken, type Taken, WHOLE } from './input-partition.ts';

/** Small enough that a slice's rows die young, and large enough that the work for each slice does not count. */
const SLICE_SIZE = 1024;
/** A slice of each partition waits for the others, so many partitions share this many records, down to a least slice. */
const [ALL_SLICES, LEAST_SLICE] = [16 * SLICE_SIZE, 256];
const BATCH_SIZE = 100_000;

/** At a barrier, a partition that is idle whenever it is caught up counts as idle if it has been so this recently. */
const RECENTLY = 2000;

export interface Batching {
  readonly size: number;
  readonly interval: number;
  /** How much longer a batch reads that has had no reason to wait. */
  readonly overtime: number;
  readonly sliceSize: number;
}

export function batchingOf({ batchSize = BATCH_SIZE, batchInterval, workers = 1 }: Settings): Batching {
  return {
    size: batchSize,
    interval: toMillis(batchInterval ?? 100, 'The batch interval'),
    overtime: batchInterval === undefined ? 900 : 0,
    sliceSize: Math.min(batchSize, SLICE_SIZE * workers),
  };
}

/** What a scheduler needs of a lane. Positions and watermarks go to its store, and so into its commits. */
export interface ScheduledLane {
  readonly index: number;
  readonly store: Store;
  feed(input: string, feed: Feed): void;
}

export interface SchedulerOptions {
  readonly topology: Topology;
  readonly logs: ReadonlyMap<string, Log>;
  readonly lanes: number;
  readonly settings: Settings;
  /** Whether the output `rejected` is bound. If not, a bad record in a file stops the run. */
  readonly rejects: boolean;
  /** Whether a silent partition can become idle. In a replay none does. */
  readonly idles: boolean;
  /** The end of an input leaves its windows open, unless it must be read whole. */
  readonly pauses?: boolean;
  readonly bounds?: (input: string, partition: number) => Bounds;
  /** How far each partition may be read, in an upgrade. */
  readonly gate?: Gate;
  /** Epoch milliseconds. */
  readonly clock?: () => number;
}

interface Attached {
  readonly lane: ScheduledLane;
  readonly sources: InputPartition[];
}

/** Reads the partitions of some lanes, in step by event time, and tells each lane how far its inputs have come. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #clock: () => number;
  readonly #attached = new Map<number, Attached>();
  readonly #lastHeard = new WeakMap<InputPartition, number>();
  readonly #lastIdle = new WeakMap<InputPartition, number>();
  #sources: readonly InputPartition[] | undefined;
  #wake: (() => void) | undefined;
  #woken = false;
  /** The milliseconds that it has waited with nothing to read. */
  rested = 0;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#clock = options.clock ?? Date.now;
  }

  get sources(): readonly InputPartition[] {
    this.#sources ??= [...this.#attached.values()].flatMap(({ sources }) => sources);
    return this.#sources;
  }

  sourcesOf(lane: number): readonly InputPartition[] {
    return this.#attached.get(lane)?.sources ?? [];
  }

  /** Every partition has been read as far as this run goes. */
  get finished(): boolean {
    return this.sources.every((source) => source.finished);
  }

  /** All that has been written so far, and may be read, has been taken. */
  get caughtUp(): boolean {
    return this.sources.every((source) => source.caughtUp || this.#isAtLimit(source));
  }

  /** Every partition stands where the gate stops it, or at its end. */
  get atLimits(): boolean {
    return this.sources.every((source) => source.finished || this.#isAtLimit(source));
  }

  get positions(): CutPoint[] {
    return this.sources.map(({ input, partition, reading }) => cutPoint(input, partition, reading));
  }

  #isAtLimit(source: InputPartition): boolean {
    return source.isAt(this.#options.gate?.(source));
  }

  /** Opens a lane's partitions where its store says. Call it again when a log has gained partitions. */
  attach(lane: ScheduledLane): void {
    const { topology, logs, lanes, settings, rejects } = this.#options;
    const attached = this.#attached.get(lane.index) ?? { lane, sources: [] };
    this.#attached.set(lane.index, attached);
    const { sliceSize } = batchingOf(settings);
    const partitions = [...logs.values()].reduce((sum, log) => sum + log.partitions.length, 0);
    const share = Math.floor((ALL_SLICES * (settings.workers ?? 1)) / partitions);
    const shared = {
      store: lane.store,
      settings,
      sliceSize: Math.min(sliceSize, Math.max(LEAST_SLICE, share)),
      onReady: () => this.wake(),
    };
    for (const [name, role] of topology.inputs) {
      const log = logs.get(name) as Log;
      for (const partition of log.partitions.filter((each) => each % lanes === lane.index)) {
        if (attached.sources.some((source) => source.input === name && source.partition === partition)) continue;
        const pauses = log.pauses === true || (this.#options.pauses === true && !role.first);
        const bounds = this.#options.bounds?.(name, partition) ?? WHOLE;
        const source = new InputPartition({
          ...shared,
          role,
          log,
          partition,
          pauses,
          bounds,
          rejects: rejects || log.stamped,
        });
        attached.sources.push(source);
        this.#sources = undefined;
        this.#lastHeard.set(source, this.#clock());
      }
    }
    this.#tellProgress(attached);
  }

  async detach(index: number): Promise<void> {
    const sources = this.#attached.get(index)?.sources ?? [];
    this.#attached.delete(index);
    this.#sources = undefined;
    await Promise.allSettled(sources.map((source) => source.reader.close()));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#attached.keys()].map((index) => this.detach(index)));
  }

  /** Feeds the next slice to its lane, and returns how many records it had. Undefined says that none is due. */
  pull(): number | undefined {
    const source = this.#next();
    if (!source?.ready) return undefined;
    const limit = this.#options.gate?.(source);
    const taken = source.take(typeof limit === 'object' ? limit.nextOffset : limit === 'here' ? undefined : limit);
    const count = taken.rows.length + taken.rejected.length + taken.passed;
    if (count > 0) this.#lastHeard.set(source, this.#clock());
    this.#feed(this.#attached.get(source.partition % this.#options.lanes) as Attached, source.input, taken);
    return count;
  }

  /** Tells the lanes what the clock has changed: who is idle. Call it before each commit. */
  tellProgress(): void {
    for (const attached of this.#attached.values()) this.#tellProgress(attached);
  }

  /** Waits until `pull` may have something, `wake` is called, or the time is up. */
  async wait(millis: number): Promise<void> {
    if (!this.#woken) {
      // A partition that the others wait for may turn out to be caught up, and nothing announces that.
      const blocked = this.sources.some((source) => source.ready && !this.#isAtLimit(source));
      const restingSince = this.caughtUp ? performance.now() : undefined;
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, blocked ? Math.min(millis, 10) : millis);
      });
      clearTimeout(timer);
      if (restingSince !== undefined) this.rested += performance.now() - restingSince;
    }
    this.#woken = false;
  }

  wake(): void {
    this.#woken = true;
    this.#wake?.();
    this.#wake = undefined;
  }

  locate({ input, partition, offset }: Position): string | undefined {
    return this.sources.find((source) => source.input === input && source.partition === partition)?.locate(offset);
  }

  /** What a partition promises now, how long it has been silent, and after how long a silence it is idle. */
  standingOf(source: InputPartition): { progress: Progress; silence: number; idleAfter: number } {
    const { idles } = this.#options;
    const idleAfter = this.#idleAfter(source);
    const silence = source.caughtUp ? this.#clock() - (this.#lastHeard.get(source) as number) : 0;
    return {
      progress: this.#ownProgress(source),
      silence,
      idleAfter: idles && !source.role.first ? idleAfter : Infinity,
    };
  }

  /** The partition that is furthest behind, of those that have records to give. The others wait for it. */
  #next(): InputPartition | undefined {
    const { stateful } = this.#options.topology;
    let next: InputPartition | undefined;
    for (const source of this.sources) {
      if ((stateful ? source.caughtUp : !source.ready) || this.#isAtLimit(source)) continue;
      const urgency = next ? Number(next.role.first) - Number(source.role.first) : -1;
      if ((urgency || comparePoints(source.progress(false), (next as InputPartition).progress(false))) < 0)
        next = source;
    }
    return next;
  }

  /** A partition whose records are never late holds nothing back once it is caught up, unless it is told to. */
  #idleAfter({ role }: InputPartition): number {
    return role.spec.idle ?? toMillis(this.#options.settings.idle ?? (role.neverLate ? 0 : '30s'), 'The idle time');
  }

  /** The progress to tell. Idleness is noted with the position, so that another run can be brought to the same cut. */
  #progressOf(source: InputPartition): Progress {
    const { role } = source;
    const limit = this.#options.gate?.(source);
    const idlesAtOnce = role.tablesOnly || this.#idleAfter(source) === 0;
    if (limit === undefined || (typeof limit === 'number' && idlesAtOnce)) {
      // Behind another run, the clock may not take this one further than that has gone.
      const progress = this.#ownProgress(source, limit === undefined);
      if (!progress.idle) return progress;
      source.noteIdle(progress.time > source.watermark ? { time: progress.time } : {});
      this.#lastIdle.set(source, this.#clock());
      return progress;
    }
    if (limit === 'here') {
      const recently = idlesAtOnce && this.#clock() - (this.#lastIdle.get(source) ?? -Infinity) < RECENTLY;
      if (recently && !source.reading?.idle) source.noteIdle({});
    } else if (!source.isAt(limit)) return source.progress(false);
    else if (typeof limit === 'object') {
      source.noteIdle(limit.idle);
      source.raise((limit.greatest ?? -Infinity) - (role.spec.grace ?? 0));
    }
    const idle = source.reading?.idle;
    return source.progress(idle !== undefined, Math.max(source.watermark, idle?.time ?? -Infinity));
  }

  #ownProgress(source: InputPartition, advances = true): Progress {
    const { idles, settings } = this.#options;
    if (!idles || source.role.first || !source.caughtUp) return source.progress(false);
    const now = this.#clock();
    const idleAfter = this.#idleAfter(source);
    if (now - (this.#lastHeard.get(source) as number) < idleAfter) return source.progress(source.role.tablesOnly);
    if (!settings.idleAdvance || !source.timed || !advances) return source.progress(true);
    // Whole seconds, so that a resting application commits no more than once in each.
    const byClock = Math.floor(now / 1000) * 1000 - (source.role.spec.grace ?? 0);
    return source.progress(true, Math.max(source.watermark, byClock));
  }

  #feed({ lane, sources }: Attached, input: string, taken: Taken): void {
    const partitions = sources.filter((source) => source.input === input);
    lane.feed(input, { ...taken, progress: leastActiveOf(partitions.map((source) => this.#progressOf(source))) });
  }

  #tellProgress(attached: Attached): void {
    for (const input of this.#options.topology.inputs.keys()) this.#feed(attached, input, nothingTaken());
  }
}
