import type { Scheduler } from './input/scheduler.ts';
import type { LaneGroup } from './lane-group.ts';
import type { Outputs } from './output/outputs.ts';

/**
 * All that differs between a run in one process and an instance on Kafka: which lanes run here, how they reach lanes
 * elsewhere, and what makes a commit durable. The run loop calls the methods in this order. One process needs none of
 * the optional ones.
 */
export interface Host {
  readonly scheduler: Scheduler;
  /** The lanes that take part in the batch. They change only in `begin`. */
  readonly lanes: LaneGroup;
  /** Every open output. */
  readonly outputs: readonly Outputs[];
  /** Those that take a lane's rows. */
  outputsOf(lane: number): readonly Outputs[];
  /** The commit has grown large, for a reason other than the lanes' state. */
  readonly crowded?: boolean;
  /** The inputs end, and this process has read its share of them. */
  readonly drained: boolean;

  /** Comes between two batches, when memory holds nothing that is not committed. */
  begin?(): Promise<void>;
  /** Gives the lanes what other instances have sent. Returns whether anything had arrived. */
  receive?(): boolean | Promise<boolean>;
  /** Takes from the lanes what is bound for other instances: all of it with `flush`, or else only large amounts. */
  send?(flush: boolean): void;
  /** Throws if the batch must not be committed. `active` says that it has read or written something. */
  validate?(active: boolean): Promise<void>;
  /** With the inputs drained and nothing left to emit: whether the lanes elsewhere are through as well. */
  isOver?(active: boolean): Promise<boolean>;
  /**
   * Makes the lanes' changes durable, all or none, and tells their stores. Returns false if it has left them in
   * memory, as throw-away state may. `last` says that the run ends with this commit.
   */
  persist(last: boolean): Promise<boolean>;
  /** Writes what `persist` has left in memory, so that a query can read it. */
  spill?(): Promise<void>;
  /** After a throw anywhere in a batch. It throws again, unless the run can go on from its last commit. */
  recover?(error: unknown): Promise<void>;
  close(): Promise<void>;
}
