import type { Destination, Log } from '../../connectors/log.ts';
import { inputsWithKeysDropped } from '../../dsl/pass-through.ts';
import type { InputSpec, Plan } from '../../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import type { ReadOptions, WriteOptions } from '../../formats/settings.ts';
import type { Backend } from '../../state/backend.ts';
import type { Probe } from '../inspect/probe.ts';
import type { Topology } from '../plan/topology.ts';
import type { Bounds } from '../runtime/input/input-partition.ts';
import type { Recipe } from './recipe.ts';
import type { Settings } from './settings.ts';

export interface LogEvent {
  level: 'info' | 'warn';
  message: string;
}

/** A pipeline with its parameters and bindings: all that a runner needs. */
export interface Job {
  readonly mode: 'run' | 'replay';
  readonly topology: Topology;
  /** There if the pipeline was loaded by its name or its file. */
  readonly recipe?: Recipe;
  readonly settings: Settings;
  /** The application's id. */
  readonly app: string;
  /** Each input that the topology needs is in one of these two. */
  readonly logs: ReadonlyMap<string, Log>;
  readonly inputTopics: ReadonlyMap<string, string>;
  /** By output, `late` and `rejected` too: topics, which may hold `{route}`, and all else. One may be in both. */
  readonly topics: ReadonlyMap<string, string>;
  readonly destinations: ReadonlyMap<string, Destination>;
  /** Asks for a last commit and an orderly end. */
  readonly stop: AbortSignal;
  /** Fires when the run has ended, well or not, and calls that are still open should give up. */
  readonly abandon: AbortSignal;
  /** State in place of `settings.state`. It stays open after the run. */
  readonly backend?: Backend;
  /** It is a replay for `train`: topics are read to their present ends, and the last windows stay open. */
  readonly training?: boolean;
  /** In a run on published models, the version in use for each `fit` step. */
  readonly versions?: () => Record<string, string | undefined>;
  /** The part of each partition that a replay takes. The default is all. */
  readonly bounds?: (input: string, partition: number) => Bounds;
  /** Where queries and the dashboard look at the run. */
  readonly probe?: Probe;
  log(event: LogEvent): void;
}

export function readOptionsOf(input: InputSpec, given: Settings): ReadOptions {
  const { name, format, messageFormat, keyFormat, passedOn, schema, key, time, keyColumn: keyField } = input;
  const settings = { ...given, timeFormat: input.timeFormat ?? given.timeFormat };
  const timeField = typeof time === 'string' ? time : undefined;
  return { name, format, messageFormat, keyFormat, passedOn, schema, key, timeField, keyField, settings };
}

export function writeOptionsOf(plan: Plan, output: string, settings: Settings): WriteOptions {
  const step = plan.outputs.get(output);
  const { format, messageFormat, keyFormat, unchanged } = step?.kind === 'to' ? step.writing : {};
  const dropsKeysOf = step && inputsWithKeysDropped(step);
  return {
    format,
    messageFormat,
    keyFormat,
    unchanged,
    dropsKeysOf,
    stampsNow: SIDE_OUTPUTS.includes(output),
    settings,
  };
}
