// The library's types, which follow from the pipeline's own, and `train`. `run` itself is in monitor/service.ts.

import type { Observable, Subscribable } from 'rxjs';
import type { z } from 'zod';
import type { Source } from '../../dsl/connectors.ts';
import { type Pipeline, planOf } from '../../dsl/pipeline.ts';
import type { Output } from '../../dsl/stream.ts';
import type { Answers, Entries, Selection } from '../inspect/queries.ts';
import type { Training } from '../models/train.ts';
import type { LateRecord, RejectedRecord } from '../runtime/output/side-records.ts';
import type { Summary } from '../runtime/summary.ts';
import type { LogEvent } from './job.ts';
import type { Settings } from './settings.ts';
import type { StartOptions } from './start.ts';

/** The parameters of a pipeline, as a caller gives them. */
export type ParamsOf<P> = P extends z.ZodRawShape ? Partial<z.input<z.ZodObject<P>>> : never;

/** The type of each output's values, by name. */
export type ValuesOf<O> = { [N in keyof O & string]: NonNullable<O[N]> extends Output<infer V> ? V : never } & {
  late: LateRecord;
  rejected: RejectedRecord;
};

export interface RunOptions<P = z.ZodRawShape, O = Record<string, Output>> extends Settings {
  /** As `--set`. @example run(totals, { params: { size: '5m' } }) */
  params?: ParamsOf<P>;
  /**
   * For each input: a place as `--in` takes it, a source, or its records. With `key`, those are `{key, value, headers}`.
   * @example run(totals, { inputs: { orders: 'orders.csv' } })
   */
  inputs?: Record<string, string | Source | Iterable<unknown> | AsyncIterable<unknown> | Subscribable<unknown>>;
  /** For each output, a place as `--out` takes it. @example run(totals, { outputs: { totals: 'kafka:totals' } }) */
  outputs?: { [N in keyof ValuesOf<O>]?: string };
  /** Stops the run as `stop()` does. @example run(totals, { signal: AbortSignal.timeout(60_000) }) */
  signal?: AbortSignal;
  /** Gets notices and warnings. @example run(totals, { log: ({ level, message }) => console.error(level, message) }) */
  log?: (event: LogEvent) => void;
}

export interface Run<O = Record<string, Output>> {
  /** Settles when the inputs have ended, or the run has stopped or failed. */
  readonly done: Promise<Summary>;
  /**
   * Commits the batch that is under way, and ends. Open windows stay open.
   * @example process.once('SIGTERM', () => running.stop())
   */
  stop(): Promise<Summary>;
  /**
   * An output's committed values. Ask for it before the first `await`, since that makes the run compute it.
   * @example for await (const total of running.output('totals')) console.log(total)
   */
  output<N extends keyof ValuesOf<O> & string>(name: N): Observable<ValuesOf<O>[N]> & AsyncIterable<ValuesOf<O>[N]>;
  /**
   * The committed entries of a store, which goes by the `name` or the id of its step: one key, or a range of keys. For
   * a key that another instance holds, it throws an error that names that one.
   * @example const { entries } = await running.read<number>('totals', { key: 'ann' })
   */
  read<V = unknown>(store: string, selection?: Selection): Promise<Entries<V>>;
  /**
   * Puts a query to the structures of an `index` step, as they stand at a commit.
   * @example const { answers } = await running.ask('baskets', { items: ['tea'] })
   */
  ask<A = unknown>(index: string, query: unknown): Promise<Answers<A>>;
  /**
   * Readiness and lag as they are now, for a health check of your own server.
   * @example const code = running.status().ready ? 200 : 503
   */
  status(): RunStatus;
  /**
   * The metrics that `--ui` serves, in Prometheus' text format.
   * @example const body = await running.metrics()
   */
  metrics(): Promise<string>;
}

export interface RunStatus {
  /** It is at work: neither starting, restoring nor ended. */
  readonly ready: boolean;
  /** Why it is not ready, as a sentence. */
  readonly reason: string | undefined;
  /** How many records of topics this instance has still to read, where that is known. */
  readonly lag: number | undefined;
  /** The partitions that this instance reads. */
  readonly partitions: readonly PartitionStatus[];
}

export interface PartitionStatus {
  readonly input: string;
  readonly partition: number;
  readonly state: 'reading' | 'caught up' | 'idle' | 'ended';
  /** The next to be read. */
  readonly offset: number;
  readonly lag: number | undefined;
  readonly watermark: number | undefined;
}

/**
 * Fits a pipeline's models on its inputs as they are now, and publishes them to `models`.
 * @example await train(totals, { inputs: { orders: 'march.csv' }, models: 'models' })
 */
export async function train<P, O>(
  pipeline: Pipeline<P, O>,
  options: NoInfer<Omit<RunOptions<P, O>, 'outputs'>> & { models: string },
): Promise<Training> {
  const { trainPlan } = await import('../models/train.ts');
  return trainPlan(planOf(pipeline, options.params), options as StartOptions);
}
