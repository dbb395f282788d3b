// Where a run can be looked at from outside. The runners call it once for each slice or batch, and never for a record.
import { ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import type { Counts } from '../runtime/counts.ts';
import type { Scheduler } from '../runtime/input/scheduler.ts';
import type { Lane } from '../runtime/lane.ts';
import type { Summary } from '../runtime/summary.ts';
import type { Inspect } from './questions.ts';

export interface HeldLane {
  readonly index: number;
  /** There if every commit is written to its backend, which can then be read at any time. */
  readonly committed?: Store;
  /** There if it runs in this thread. */
  readonly lane?: Lane;
  /** It sees what is in memory, so call it only in a visit. */
  readonly inspect: Inspect;
}

/** One instance of an application on Kafka, as the group last assigned it. */
export interface InstanceView {
  /** The address of its dashboard, or its host and process. */
  readonly address: string;
  /** Whether it is the instance that is being looked at. */
  readonly self: boolean;
  readonly lanes: readonly number[];
  /** The lanes of which it keeps a copy of the state, without running them. */
  readonly standbys: readonly number[];
  /** Those of `standbys` that it will take over once it has caught up. */
  readonly warming: readonly number[];
}

/** How the rows of a held upgrade compare with the live ones. `removed` is counted only by an instance with all lanes. */
export interface Differences {
  same: number;
  added: number;
  removed: number;
  readonly examples: { added?: string; removed?: string };
}

export interface GenerationView {
  /** The application's id, and the generations of this instance and of the instances that write. */
  readonly app: string;
  readonly number: number;
  readonly live: number;
  readonly upgrade?: {
    readonly to: number;
    readonly phase: 'building' | 'catching up' | 'held' | 'cutting over';
    readonly differences?: Differences;
  };
}

export interface ClusterView {
  readonly generation: GenerationView;
  /** It is empty while this instance is not in the group. */
  readonly instances: readonly InstanceView[];
  /** This instance's standbys. `lag` is in offsets of the changelog, and unknown at first. */
  readonly standbys: readonly { lane: number; warm: boolean; lag: number | undefined }[];
}

/** What the brokers know of a generation. */
export interface GroupView {
  /** It is empty during a rebalance. */
  readonly instances: readonly InstanceView[];
  /** The group's committed offsets in this instance's inputs, and how far those are from the ends. */
  readonly partitions: readonly { input: string; partition: number; offset: number; lag: number }[];
}

/** What a runner shows of itself. */
export interface RunView {
  readonly job: Job;
  readonly scheduler: Scheduler;
  /** What has been committed. */
  readonly counts: Counts;
  /** How many lanes there are, on all instances. */
  readonly lanes: number;
  /** Whether one backend holds all the lanes that are here. */
  readonly oneBackend: boolean;
  held(): readonly HeldLane[];
  /** The lane that holds a key. */
  laneOf(key: Key | undefined): number;
  /** There for an instance on Kafka. */
  cluster?(): ClusterView;
  /** Likewise. It asks the brokers, and waits through an outage. */
  describeGroup?(generation: number): Promise<GroupView>;
  /** The address of the instance that has a lane, if that is another one. */
  holderOf(lane: number): string | undefined;
  /** The partitions of an input, on all instances. */
  partitionsOf(input: string): readonly number[];
  /** Whether Kafka has answered in the last seconds: the group's coordinator, or else each fetch. True without Kafka. */
  reachable(): boolean;
  /** Why it is not at work yet, as a sentence. */
  unready(): string | undefined;
}

/** Follows the batches. A `unit` is what commits as a whole: the lanes of this process. It is another after a lost commit. */
export interface Watcher {
  /** Where people reach this instance. */
  readonly address: string;
  /** A run starts. A backtest has several, one after another. */
  attached(): void;
  began(): void;
  wrote(unit: object, outputs: ReadonlyMap<string, readonly Row[]>): void;
  committed(unit: object): void;
  /** `worked` says that the batch had records to read or to emit. */
  ended(worked: boolean): void;
}

interface Visit {
  readonly readsState: boolean;
  run(runView: RunView): Promise<void>;
  refuse(error: unknown): void;
}

/** Two reasons not to be ready, which the monitor tells from the others. */
export const OUT_OF_REACH = 'Kafka is out of reach.';
export const IN_THE_SHADOW = 'Its generation has not taken over yet.';

export const runHasEnded = () =>
  new ThalwegError('state', 'The run has ended, and its state is closed.', 'Read it with "thalweg state".');

export class Probe {
  /** Of the latest run. Its counts outlast that run, but its state does not. */
  runView: RunView | undefined;
  /** There only with a dashboard. */
  watcher: Watcher | undefined;
  /** A run in one process that has finished keeps its state open for queries, until this settles. */
  stay: ((summary: Summary) => Promise<void>) | undefined;
  onCommit: ((runView: RunView) => void) | undefined;
  /** No run is under way or about to start. */
  closed = false;
  readonly #visits = new Set<Visit>();
  #onVisit: (() => void) | undefined;

  attach(runView: RunView): void {
    this.runView = runView;
    this.closed = false;
    this.watcher?.attached();
  }

  /** Whether throw-away state should be written at the next commit, so that it can be read. */
  get wantsState(): boolean {
    return this.#visits.size > 0 && [...this.#visits].some(({ readsState }) => readsState);
  }

  get hasVisits(): boolean {
    return this.#visits.size > 0;
  }

  /** Does some work right after a commit, when memory holds nothing else. The run waits for it. */
  visit<T>(work: (runView: RunView) => Promise<T>, readsState = false, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, refuse) => {
      if (this.closed) throw runHasEnded();
      signal?.throwIfAborted();
      const visit: Visit = { readsState, refuse, run: (runView) => work(runView).then(resolve, refuse) };
      signal?.addEventListener('abort', () => this.#visits.delete(visit) && refuse(signal.reason), { once: true });
      this.#visits.add(visit);
      this.runView?.scheduler.wake();
      this.#onVisit?.();
    });
  }

  /** The runner calls it after each commit. `written` says that the backends hold all of the state. */
  async admitVisits(written: boolean): Promise<void> {
    if (this.runView) this.onCommit?.(this.runView);
    await this.#admit(written);
  }

  async #admit(written: boolean): Promise<void> {
    for (const visit of [...this.#visits]) {
      if ((written || !visit.readsState) && this.#visits.delete(visit)) await visit.run(this.runView as RunView);
    }
  }

  /**
   * Admits visits while a commit's outputs are shown, since the reader of an output may be waiting for an answer.
   * `write` puts throw-away state in its backend.
   */
  async admitDuring(showing: Promise<void>, write?: () => Promise<void>): Promise<void> {
    let over = false;
    const end = () => {
      over = true;
      this.#onVisit?.();
    };
    showing.then(end, end);
    while (!over) {
      if (this.#visits.size === 0) await new Promise<void>((resolve) => (this.#onVisit = resolve));
      const writes = this.wantsState;
      if (writes) await write?.();
      await this.#admit(writes);
    }
    return showing;
  }

  close(): void {
    this.closed = true;
    for (const visit of this.#visits) visit.refuse(runHasEnded());
    this.#visits.clear();
  }
}
