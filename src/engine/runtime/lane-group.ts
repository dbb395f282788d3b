// The lanes of one process. They step together, exchange records in memory, and are part of the same commit.
import type { Row } from '../../operators/runtime/row.ts';
import type { Change } from '../../state/backend.ts';
import type { Inspect } from '../inspect/questions.ts';
import type { Topology } from '../plan/topology.ts';
import type { Counts } from './counts.ts';
import type { Feed, Lane } from './lane.ts';
import type { ShuffleBatch } from './shuffle-batch.ts';

/** A lane in this thread or in another. */
export interface LaneRunner {
  readonly index: number;
  readonly inThread: boolean;
  readonly more: boolean;
  readonly crowded: boolean;
  feed(input: string, feed: Feed): void;
  receive(shuffleBatch: ShuffleBatch): void;
  /** Runs the stages from `first` up to but not including `end`. */
  run(first: number, end: number, flush: boolean): Promise<void>;
  takeShuffleBatches(to: number): ShuffleBatch[];
  takeOutputs(): Map<string, Row[]>;
  takeCounts(): Counts;
  changes(): Promise<Change[]>;
  committed(): void;
  readonly inspect: Inspect;
  close(): Promise<void>;
}

export function runnerOf(lane: Lane): LaneRunner {
  return {
    index: lane.index,
    inThread: false,
    get more() {
      return lane.more;
    },
    get crowded() {
      return lane.store.crowded;
    },
    feed: (input, feed) => lane.feed(input, feed),
    receive: (shuffleBatch) => lane.receive(shuffleBatch),
    run: (first, end, flush) => lane.step(flush, first, end),
    takeShuffleBatches: (to) => lane.takeShuffleBatches(to),
    takeOutputs: () => lane.takeOutputs(),
    takeCounts: () => lane.takeCounts(),
    changes: async () => lane.store.changes(),
    committed: () => lane.store.committed(),
    inspect: lane.inspect,
    close: async () => {},
  };
}

export interface LaneGroupOptions {
  /** Each slice is cut up among the lanes. Their outputs are in input order only if every slice is stepped and flushed alone. */
  readonly dealt?: boolean;
  /** Whether one lane may hand records to another in memory now. If not, they stay with the sender. */
  isDirect?(from: number, to: number): boolean;
}

export class LaneGroup {
  readonly runners: readonly LaneRunner[];
  readonly dealt: boolean;
  readonly #isDirect: (from: number, to: number) => boolean;
  /** The stages before which lanes must hear from each other, between 0 and the number of stages. */
  readonly #boundaries: readonly number[];

  constructor({ stages }: Topology, runners: readonly LaneRunner[], options: LaneGroupOptions = {}) {
    this.runners = runners;
    this.dealt = options.dealt ?? false;
    this.#isDirect = options.isDirect ?? (() => true);
    const crosses = (stage: number) => stages[stage].head?.channels.some(({ route }) => route !== 'forward');
    this.#boundaries = [0, ...(runners.length > 1 ? [...stages.keys()].filter(crosses) : []), stages.length];
  }

  /** Some step has results left to emit. */
  get more(): boolean {
    return this.runners.some((runner) => runner.more);
  }

  get crowded(): boolean {
    return this.runners.some((runner) => runner.crowded);
  }

  /** All lanes run a stage before any runs the next that hears from them, so one step takes a record all the way. */
  async step(flush: boolean): Promise<void> {
    const threads = this.runners.filter(({ inThread }) => inThread);
    for (let part = 1; part < this.#boundaries.length; part++) {
      if (part > 1) this.#exchange();
      const run = (runner: LaneRunner) =>
        runner.run(this.#boundaries[part - 1], this.#boundaries[part], flush || this.dealt);
      // The lanes of this thread take turns, so that together they keep to the concurrency of a `mapAsync`.
      const runHere = async () => {
        for (const runner of this.runners) if (!runner.inThread) await run(runner);
      };
      await Promise.all([...threads.map(run), runHere()]);
    }
  }

  #exchange(): void {
    for (const sender of this.runners) {
      for (const receiver of this.runners) {
        if (receiver === sender || !this.#isDirect(sender.index, receiver.index)) continue;
        for (const shuffleBatch of sender.takeShuffleBatches(receiver.index)) receiver.receive(shuffleBatch);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.runners.map((runner) => runner.close()));
  }
}
