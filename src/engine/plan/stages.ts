// A plan as the engine runs it: stages, each a head and a tree of stateless steps, joined by channels.

import type { PlanStep } from '../../dsl/plan.ts';
import type { PipeOptions, Route, StageSpec } from '../../operators/runtime/definition.ts';
import type { Pipe, StepContext } from '../../operators/runtime/operator.ts';
import type { Carried, Holding } from '../../operators/runtime/versioned.ts';
import type { StoreSpec } from '../../state/declared.ts';

/** The way into one port of a stage. */
export interface Channel {
  /** The same across edits of stateless steps, since shuffle batches on their way name it. */
  readonly id: string;
  readonly route: Route;
  /** Each sender speaks only for its own partitions, so an idle one may be left out. */
  readonly sendersIdle: boolean;
  /** The receiver needs to know only which windows have closed, which is news far less often. */
  readonly windowsOnly: boolean;
  readonly carries?: Carried;
}

/** A point in a stage, and all that takes its rows. */
export interface Branch {
  readonly pipes: {
    readonly step: PlanStep;
    readonly create: (context: StepContext) => Pipe;
    readonly next: Branch;
    readonly multiplies: boolean;
    readonly rekeys?: boolean;
    readonly lineage?: PipeOptions['lineage'];
  }[];
  readonly channels: Channel[];
  readonly outputs: string[];
  /** The ids of the steps whose results pass here. */
  readonly results: string[];
}

export interface StageHead extends StageSpec {
  /** Names its state: the step's id, with a suffix where a step has several stages. */
  readonly id: string;
  /** Says how its state is laid out and what it means. A head without one keeps none. */
  readonly signature?: string;
  readonly channels: readonly Channel[];
  readonly groups: readonly number[];
  /** Its rows are in the lanes of their keys, and later stages rely on that. */
  readonly placed: boolean;
  readonly stores: readonly StoreSpec[];
  readonly holdings: readonly Holding[];
}

export interface Stage {
  readonly step: PlanStep;
  /** A stage without a head reads the input of its step. */
  readonly head?: StageHead;
  readonly root: Branch;
  /** Its progress tells of its own lane's partitions only. */
  readonly local: boolean;
  /** The number of shuffles and broadcasts on the longest way to it. */
  readonly depth: number;
}

/** Whether some step from here on, within the stage, may make any number of rows of one. */
export const multiplies = ({ pipes }: Branch): boolean =>
  pipes.some((pipe) => pipe.multiplies || multiplies(pipe.next));

const branchesFrom = (branch: Branch): Branch[] => [branch, ...branch.pipes.flatMap(({ next }) => branchesFrom(next))];

export const outputsIn = (branch: Branch): string[] => branchesFrom(branch).flatMap(({ outputs }) => outputs);

/** The stages that feed one. Those that do not count are looked through, to the stages that feed them. */
export function sendersOf(stages: readonly Stage[], { head }: Stage, counts = (_: Stage) => true): Stage[] {
  const direct = (head?.channels ?? []).flatMap((channel) =>
    stages.filter(({ root }) => branchesFrom(root).some(({ channels }) => channels.includes(channel))),
  );
  return [...new Set(direct.flatMap((sender) => (counts(sender) ? [sender] : sendersOf(stages, sender, counts))))];
}
