// What a kind of step says of itself. The planner, the replay, the check of edits and the dashboard know no more.

import type { Layout } from '../../base/layout.ts';
import type { Operation, PlanStep, StepOf } from '../../dsl/plan.ts';
import type { WindowSpec } from '../../dsl/windows.ts';
import type { StoreSpec } from '../../state/declared.ts';
import type { Lineage } from '../lineage/lineage.ts';
import type { Head, Pipe, StepContext } from './operator.ts';
import type { Carried, Holding } from './versioned.ts';

/** `shuffle` takes a row to its key's lane, `broadcast` to every lane, and `forward` leaves it where it is. */
export type Route = 'forward' | 'shuffle' | 'broadcast';

/** Some step's results, as a place to add more operators. */
export interface Flow {
  /** No shuffle is behind it, so its rows are in the order of their partitions. */
  readonly local: boolean;
}

/** One input of a stage. */
export interface Port {
  readonly flow: Flow;
  readonly route: Route;
  /** The stage needs to hear only which windows have closed, which changes far less often than the watermark. */
  readonly windowsOnly?: boolean;
  /** Every lane must hear the same progress, so it is shuffled even if its rows are in their lanes already. */
  readonly inStep?: boolean;
  /** Its rows hold state that may have to be migrated. */
  readonly carries?: Carried;
}

export const forward = (flow: Flow): Port => ({ flow, route: 'forward' });
export const byKey = (flow: Flow): Port => ({ flow, route: 'shuffle' });
export const broadcast = (flow: Flow): Port => ({ flow, route: 'broadcast' });
export const windowsOnly = (port: Port): Port => ({ ...port, windowsOnly: true });
export const carrying = (port: Port, carries: Carried | undefined): Port => ({ ...port, carries });

/** The first operator of a stage, and its state. */
export interface StageSpec {
  /** Names its state. The default is the step's id; a step with several stages adds a suffix, such as `/panes`. */
  readonly id?: string;
  /** All that it may open with `context.open`. */
  readonly stores?: readonly StoreSpec[];
  /** It takes its rows in the total order, through `ordered`, whose queues are then added to its stores. */
  readonly ordered?: boolean;
  /** What its state means beyond its kind, such as ` over tumbling(1m)`. It is stored, and an edit may not change it. */
  readonly meaning?: string;
  /** The outline of what a user's functions keep in it. An edit may not change that so that it would be misread. */
  layout?(): Layout;
  /** It keeps partial results of the fold that follows it, so an upgrade rebuilds the two together. */
  readonly holdsPartials?: boolean;
  /** The stores with state that `migrate` must reach. The queues of ports that carry some are added. */
  readonly holdings?: readonly Holding[];
  /** Shows a value of its store `state` as the user thinks of it. With it, the step can be queried by key. */
  view?(stored: unknown): unknown;
  /** For `thalweg why`: which rows a result has from its state. A stage with stores needs one. */
  lineage?(context: StepContext): Lineage;
  /** A result may rest on rows of other keys than its own, although they came by key. */
  readonly acrossKeys?: boolean;
  create(context: StepContext): Head;
}

export interface PipeOptions {
  /** It changes keys, so its rows are no longer in the lanes of their keys. */
  readonly rekeys?: boolean;
  /** It may make any number of rows of one, so its stage takes rows a few at a time. */
  readonly multiplies?: boolean;
  /** For `thalweg why`, where a result rests on other rows than the one that it came out with. */
  lineage?(): Lineage;
}

/** What a definition may ask of the planner. */
export interface Planner {
  /** Every step of the plan, computed or not. */
  readonly steps: readonly PlanStep[];
  /** Whether a record that a function throws on is rejected, so that records may not be folded before a shuffle. */
  readonly rejects: boolean;
  idOf(step: PlanStep): string;
  /** Whether nothing else in the plan, computed or not, takes the results of a step's first input. */
  isOnlyConsumer(step: PlanStep): boolean;
  /** A step's results. Its operators, and those of the steps before it, are added if they are not there yet. */
  flowOf(step: PlanStep): Flow;
  /** The first input of an ordered step, without its late records. */
  inTime(step: PlanStep): Flow;
  /** The inputs of a step that `meets`, with places of one length. */
  meeting(step: PlanStep): Flow[];
  /** Builds a part that several steps share, only the first time that it is asked for. */
  once(owner: PlanStep | string, part: string, build: () => Flow): Flow;
  input(step: PlanStep): Flow;
  pipe(flow: Flow, step: PlanStep, create: (context: StepContext) => Pipe, options?: PipeOptions): Flow;
  stage(step: PlanStep, ports: readonly Port[], spec: StageSpec): Flow;
  readonly traits: {
    /** The steps whose records come from `all()` or have no time. A table of them is valid at all times. */
    readonly eternal: ReadonlySet<PlanStep>;
    /** Whether only `oneForOne` steps stand between a step and outputs. */
    onlyMapsFollow(step: PlanStep): boolean;
    /** Whether a step's second input, a table or an index, is taken whole before its first. */
    takesSideFirst(step: PlanStep): boolean;
  };
}

/** How far from a result's time, in milliseconds, the records lie that it depends on. A replay reads that much more. */
export interface Reach {
  readonly back?: number;
  readonly ahead?: number;
  /** It counts only for rows that reach an output with their own times, and not with their window's end. */
  readonly aheadOfOwnTime?: number;
  /** Its state may stem from any time, so that only a warm-up builds it. */
  readonly unbounded?: boolean;
}

export interface Definition<Step> {
  /** Adds its operators: how each input is routed, which stores it keeps, and how it is created. */
  plan(step: Step, planner: Planner): Flow;
  /** How `check` and the dashboard show it. The default is its kind. */
  label?(step: Step): string;
  /** How its inputs are shown to arrive, where that differs from the routes into its first stage. */
  routes?(ofStage: readonly Route[]): readonly Route[];
  reach?(step: Step): Reach;
  /** A record keeps its time and passes, however far behind its watermark it is. `stateless` and `oneForOne` imply it. */
  readonly passesLate?: boolean;
  /** For `thalweg why`: its state around the last of a result's values, where no turn of `ordered` shows that. */
  states?(step: Step, values: readonly unknown[]): { before: unknown; after: unknown };
  /** For `thalweg why`: what to show in place of a result's value. */
  shown?(value: unknown): unknown;
  /** It takes one record at a time and keeps nothing. */
  readonly stateless?: boolean;
  /** It gives one row for each, with the same key, so a running result before it may skip rows. */
  readonly oneForOne?: boolean;
  /** The summary counts the records that it leaves out. */
  readonly filters?: boolean;
  /** Its results come from the rows of all its inputs, and not only of the first. */
  readonly meets?: boolean;
  /** The rows of its first input wait in the order in which they came, so one holds up those behind it. */
  readonly queuesByArrival?: boolean;
  /** It makes a table of its input. */
  readonly makesTable?: boolean;
  /** Its table is read whole before anything is joined to it, and its latest rows are valid at all times. */
  validAlways?(step: Step): boolean;
  /** Its results have the `version` of a model. */
  readonly scores?: boolean;
  /** It adds up every row that it gets, and so counts twice a result that replaces an earlier one. */
  readonly accumulates?: boolean;
  /** A row of its first input that replaces an earlier one gives a result that does so too. `stateless` implies it. */
  readonly passesUpdates?: boolean;
  /** What the run's summary should say, given the step's tallies. It follows "The step ID". */
  warning?(tally: (name: string) => number, step: Step): string | undefined;
  /** Rows with equal time are ordered by a path of indexes. A step that emits several rows for one adds an index. */
  places?(step: Step): number;
  /** The inputs that it looks rows up in: tables and indexes. */
  references?(step: Step): readonly PlanStep[];
  /** The windows that it puts records in. */
  opens?(step: Step): WindowSpec;
  /** The windows that it compares its records' times with, if it opens none. */
  goesBy?(step: Step): WindowSpec | undefined;
  /** It goes by lengths of time, and so can't take records that have only an order. */
  measuresTime?(step: Step): boolean;
  /** Its results stand at the ends of their windows. */
  closesWindows?(step: Step): boolean;
  /** Each of its results replaces the one before it. */
  running?(step: Step): boolean;
}

export type StepDefinition<Kind extends Operation['kind']> = Definition<StepOf<Kind>>;

/** The definition of a step that is one operator within a stage. */
export function statelessStep<Kind extends Operation['kind']>(
  create: (context: StepContext, step: StepOf<Kind>, planner: Planner) => Pipe,
  traits: PipeOptions & Partial<StepDefinition<Kind>> = {},
): StepDefinition<Kind> {
  return {
    stateless: true,
    plan: (step, planner) =>
      planner.pipe(planner.flowOf(step.inputs[0]), step, (context) => create(context, step, planner), traits),
    ...traits,
  };
}

/** The `plan` of a step that takes each key's records in order. */
export const inOrderByKey =
  <Step extends PlanStep>(
    create: (context: StepContext, step: Step) => Head,
    spec: Omit<StageSpec, 'create' | 'layout' | 'holdings' | 'lineage'> & {
      layout?(step: Step): Layout;
      holdings?(step: Step): Holding[];
      lineage(step: Step, context: StepContext): Lineage;
    },
  ) =>
  (step: Step, planner: Planner): Flow =>
    planner.stage(step, [byKey(planner.inTime(step))], {
      ...spec,
      ordered: true,
      holdings: spec.holdings?.(step),
      layout: () => spec.layout?.(step) ?? null,
      lineage: (context) => spec.lineage(step, context),
      create: (context) => create(context, step),
    });
