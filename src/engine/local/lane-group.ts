// The lanes of a run in one process, which step together.
import type { Row } from '../../operators/runtime/row.ts';
import type { Change } from '../../state/backend.ts';
import type { Inspect } from '../inspect/questions.ts';
import type { Topology } from '../plan/topology.ts';
import type { Counts } from '../runtime/counts.ts';
import type { Feed, Lane } from '../runtime/lane.ts';
import type { ShuffleBatch } from '../runtime/shuffle-batch.ts';

/** A lane in this thread or in another. */
export interface LaneRunner {
  readonly more: boolean;
  readonly crowded: boolean;
  feed(input: string, feed: Feed): void;
  receive(shuffleBatch: ShuffleBatch): void;
  /** Runs the stages from `first` up to but not including `end`. */
  run(first: number, end: number, flush: boolean): Promise<void>;
  takeShuffleBatches(deliver: (to: number, shuffleBatch: ShuffleBatch) => void): void;
  takeOutputs(): Map<string, Row[]>;
  takeCounts(): Counts;
  changes(): Promise<Change[]>;
  committed(): void;
  readonly inspect: Inspect;
  close(): Promise<void>;
}

export function runnerOf(lane: Lane): LaneRunner {
  return {
    get more() {
      return lane.more;
    },
    get crowded() {
      return lane.store.crowded;
    },
    feed: (input, feed) => lane.feed(input, feed),
    receive: (shuffleBatch) => lane.receive(shuffleBatch),
    run: (first, end, flush) => lane.step(flush, first, end),
    takeShuffleBatches: (deliver) => lane.takeShuffleBatches(deliver),
    takeOutputs: () => lane.takeOutputs(),
    takeCounts: () => lane.takeCounts(),
    changes: async () => lane.store.changes(),
    committed: () => lane.store.committed(),
    inspect: lane.inspect,
    close: async () => {},
  };
}

export class LaneGroup {
  readonly runners: readonly LaneRunner[];
  /** The stages before which lanes must hear from each other, between 0 and the number of stages. */
  readonly #meetings: readonly number[];

  constructor({ stages }: Topology, runners: readonly LaneRunner[]) {
    this.runners = runners;
    const crosses = (stage: number) => stages[stage].head?.channels.some(({ route }) => route !== 'forward');
    this.#meetings = [0, ...(runners.length > 1 ? [...stages.keys()].filter(crosses) : []), stages.length];
  }

  /** Some step has results left to emit. */
  get more(): boolean {
    return this.runners.some((runner) => runner.more);
  }

  get crowded(): boolean {
    return this.runners.some((runner) => runner.crowded);
  }

  /** All lanes run a stage before any runs the next that hears from them, so no shuffle batch is on its way at the end. */
  async step(flush: boolean): Promise<void> {
    for (let part = 1; part < this.#meetings.length; part++) {
      const [first, end] = [this.#meetings[part - 1], this.#meetings[part]];
      // The first lane is in this thread, so the others must be set going before it.
      await Promise.all(this.runners.toReversed().map((runner) => runner.run(first, end, flush)));
      for (const runner of this.runners)
        runner.takeShuffleBatches((to, shuffleBatch) => this.runners[to].receive(shuffleBatch));
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.runners.map((runner) => runner.close()));
  }
}
