// A plan is frozen data: the steps that `flow` described, tagged by `kind`, with the user's functions untyped.

import type { z } from 'zod';
import type { Context, Key, Span } from '../base/values.ts';
import type { OpenSink } from './connectors.ts';
import type { Aggregator, Detector, Estimator, Structure } from './extension-points.ts';
import type { FormatChoice } from './format.ts';
import type { StatefulLogic } from './stream.ts';
import type { WindowSpec } from './windows.ts';

export type AnyContext = Context<Key | undefined, Span | undefined>;
export type RowFunction<U = unknown> = (value: unknown, context: AnyContext) => U;
export type AnyAggregator = Aggregator<unknown, unknown, unknown>;
type Joiner = (left: unknown, right: unknown) => unknown;

export interface InputSpec extends FormatChoice {
  readonly name: string;
  readonly schema?: z.ZodType;
  readonly key?: z.ZodType;
  readonly keyFormat?: FormatChoice;
  /** Whether some output writes its messages unchanged. */
  readonly passedOn?: boolean;
  readonly time?: string | ((value: unknown, message: { offset: number; timestamp?: number }) => unknown);
  readonly timeFormat?: string;
  readonly keyColumn?: string;
  /** Undefined where the pipeline gave none, which is not the same as 0 on a topic without `time`. */
  readonly grace?: number;
  readonly idle?: number;
  readonly order?: 'arrival';
  readonly maxAhead?: number;
  readonly optional?: boolean;
  readonly partitioned?: boolean;
}

export interface CallLimits {
  readonly timeout: number;
  readonly retries: number;
}

export interface Writing extends FormatChoice {
  readonly keyFormat?: FormatChoice;
  readonly unchanged?: boolean;
  readonly route?: RowFunction<string>;
  readonly key?: RowFunction<Key | null>;
  readonly headers?: RowFunction<Record<string, string>>;
  readonly display?: (value: unknown) => string;
}

/** One version of an imported model. */
export interface Predictor {
  readonly version: string;
  /** For each item, the model's verdict on its record, or why there is none. */
  predictAll<T>(items: readonly T[], recordOf: (item: T) => unknown): Promise<PromiseSettledResult<object>[]>;
}

/** A model that no `fit` step makes, such as an ONNX file. */
export interface ImportedModel {
  readonly name: string;
  readonly format: string;
  /** A published version, or why it can't be used, as a clause. */
  open(data: Uint8Array): Promise<Predictor | string>;
  inUse(): Promise<Predictor>;
}

export type Condition = (value: unknown, sofar: object) => unknown;

export interface PatternStep {
  readonly name: string;
  readonly where: Condition;
  readonly least: number;
  readonly most: number;
  /** A match shows its records as a list. */
  readonly list: boolean;
  /** No other record may come before its first, or between its own. */
  readonly adjacent: boolean;
  readonly consecutive: boolean;
  /** What may not follow it. */
  readonly unless: readonly Condition[];
}

export type Operation =
  | { kind: 'from'; input: InputSpec }
  | { kind: 'map' | 'flatMap' | 'filter' | 'peek' | 'keyBy'; fn: RowFunction }
  | { kind: 'mapAsync'; fn: RowFunction<Promise<unknown>>; concurrency: number; limits: CallLimits }
  /** Takes the records that `tests[index]` is the first to accept; the index past the last takes the rest. */
  | { kind: 'branch'; tests: readonly ((value: unknown) => boolean)[]; index: number }
  /** Steps with the same `draw` see the same chance for a record: the two halves of a split. */
  | { kind: 'sample'; fraction: number; seed: number; draw: object; below: boolean }
  | { kind: 'spread'; parts: number; seed: number; draw: object }
  | { kind: 'merge' | 'global' | 'unwindow' | 'window' | 'count' | 'toStream' | 'changes' }
  | { kind: 'reduceByKey'; fn: (a: unknown, b: unknown) => unknown }
  | { kind: 'aggregate'; aggregator: AnyAggregator }
  /** The inputs after the first are the `with` streams, in the order of `sides`. */
  | { kind: 'process'; fn: (values: unknown[], context: AnyContext) => Iterable<unknown>; sides: readonly string[] }
  | { kind: 'trailing'; fields: readonly { name: string; length: number; aggregator: AnyAggregator }[] }
  | { kind: 'match'; steps: readonly PatternStep[]; within: number; limit: number }
  | { kind: 'lastN'; length: number; ttl: number }
  | { kind: 'distinct'; by?: (value: unknown) => Key; within: number }
  | { kind: 'stateful'; logic: StatefulLogic<unknown, Key | undefined, unknown, unknown>; ttl: number }
  | { kind: 'toTable'; ttl: number; always: boolean }
  | { kind: 'mapTable'; method: 'map' | 'filter'; fn: RowFunction }
  | { kind: 'groupBy'; method: 'count' | 'aggregate' | 'top'; fn: RowFunction; aggregator: AnyAggregator }
  | { kind: 'joinByForeignKey'; fn: Joiner; keepLeft: boolean; on: RowFunction }
  | { kind: 'joinTable' | 'joinTables'; fn: Joiner; keepLeft: boolean }
  | { kind: 'joinStreams'; fn: Joiner; keepLeft: boolean; keepRight: boolean; before: number; after: number }
  | { kind: 'lookup'; key: (value: unknown) => Key; fn: Joiner }
  | { kind: 'fit'; estimator: Estimator<unknown, object>; perKey: boolean }
  | { kind: 'apply'; input?: (value: unknown) => unknown }
  /** What `apply` becomes in a run on published models. */
  | { kind: 'applyPublished'; fn: RowFunction }
  | { kind: 'applyImported'; model: ImportedModel; input?: (value: unknown) => unknown }
  | { kind: 'detect'; detector: Detector<unknown, object> }
  | { kind: 'index'; structure: Structure<unknown, unknown, unknown>; keep: number }
  /** Its inputs are the queries and the index. */
  | { kind: 'ask' }
  | { kind: 'to'; writing: Writing }
  | { kind: 'sink'; open: OpenSink<unknown>; limits: CallLimits };

export interface Windowing {
  readonly windows: WindowSpec;
  readonly emit: 'final' | 'updates';
}

/** What the user's file holds for a step. */
export type HandleKind = 'stream' | 'table' | 'model' | 'index' | 'output';

/** The version of a step's state, and the way to it from an earlier one. */
export interface Migration {
  readonly version: number;
  readonly migrate?: (state: unknown, version: number) => unknown;
}

export type PlanStep = Readonly<Operation> & {
  readonly inputs: readonly PlanStep[];
  readonly name?: string;
  readonly renamedFrom?: string;
  readonly migration?: Migration;
  readonly handle: HandleKind;
  /** Grows in the order in which the file creates its steps. */
  readonly serial: number;
  /** Where the file creates the step, as `file:line`. */
  readonly site?: string;
  /** What the file gave it that is allowed, but probably not meant. */
  readonly warnings: readonly string[];
  /** Whether the step's results have keys, and the windows that they are in. */
  readonly keyed: boolean;
  readonly windowing?: Windowing;
};

type Narrow<Step, Kind> = Step extends { kind: infer Own } ? (Kind extends Own ? Step : never) : never;
export type StepOf<Kind extends Operation['kind']> = Narrow<PlanStep, Kind>;

export interface Plan {
  readonly name: string;
  readonly description?: string;
  /** The pipeline and the parameters that it was planned from, before their schemas parsed them. */
  readonly origin: { readonly pipeline: object; readonly params: Readonly<Record<string, unknown>> };
  /** The parameters that `flow` was given. */
  readonly params: Readonly<Record<string, unknown>>;
  /** Every step that some output needs, each after its inputs. */
  readonly steps: readonly PlanStep[];
  /** Each step's id: its `name`, or its kind and its place among the steps of that kind, as `count-2`. */
  readonly ids: ReadonlyMap<PlanStep, string>;
  readonly inputs: ReadonlyMap<string, InputSpec>;
  /** In the order of `flow`'s result; the first is the default. `late` and `rejected` are not among them. */
  readonly outputs: ReadonlyMap<string, PlanStep>;
}
