// The lanes of a run in one process, which step together.
import type { Row } from '../operators/row.ts';
import type { Change } from '../state/backend.ts';
import type { Counts } from './counts.ts';
import type { Inspect } from './inspect.ts';
import type { Feed, Lane } from './lane.ts';
import type { Parcel } from './parcel.ts';
import type { Topology } from './topology.ts';

/** A lane in this thread or in another. */
export interface Hand {
  readonly more: boolean;
  readonly crowded: boolean;
  feed(input: string, feed: Feed): void;
  receive(parcel: Parcel): void;
  /** Runs the stages from `first` up to but not including `end`. */
  run(first: number, end: number, flush: boolean): Promise<void>;
  takeParcels(deliver: (to: number, parcel: Parcel) => void): void;
  takeOutputs(): Map<string, Row[]>;
  takeCounts(): Counts;
  changes(): Promise<Change[]>;
  committed(): void;
  readonly inspect: Inspect;
  close(): Promise<void>;
}

export function handOf(lane: Lane): Hand {
  return {
    get more() {
      return lane.more;
    },
    get crowded() {
      return lane.store.crowded;
    },
    feed: (input, feed) => lane.feed(input, feed),
    receive: (parcel) => lane.receive(parcel),
    run: (first, end, flush) => lane.step(flush, first, end),
    takeParcels: (deliver) => lane.takeParcels(deliver),
    takeOutputs: () => lane.takeOutputs(),
    takeCounts: () => lane.takeCounts(),
    changes: async () => lane.store.changes(),
    committed: () => lane.store.committed(),
    inspect: lane.inspect,
    close: async () => {},
  };
}

export class Crew {
  readonly hands: readonly Hand[];
  /** The stages before which lanes must hear from each other, between 0 and the number of stages. */
  readonly #meetings: readonly number[];

  constructor({ stages }: Topology, hands: readonly Hand[]) {
    this.hands = hands;
    const crosses = (stage: number) => stages[stage].head?.channels.some(({ route }) => route !== 'forward');
    this.#meetings = [0, ...(hands.length > 1 ? [...stages.keys()].filter(crosses) : []), stages.length];
  }

  /** Some step has results left to emit. */
  get more(): boolean {
    return this.hands.some((hand) => hand.more);
  }

  get crowded(): boolean {
    return this.hands.some((hand) => hand.crowded);
  }

  /** All lanes run a stage before any runs the next that hears from them, so no parcel is on its way at the end. */
  async step(flush: boolean): Promise<void> {
    for (let part = 1; part < this.#meetings.length; part++) {
      const [first, end] = [this.#meetings[part - 1], this.#meetings[part]];
      // The first lane is in this thread, so the others must be set going before it.
      await Promise.all(this.hands.toReversed().map((hand) => hand.run(first, end, flush)));
      for (const hand of this.hands) hand.takeParcels((to, parcel) => this.hands[to].receive(parcel));
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.hands.map((hand) => hand.close()));
  }
}
