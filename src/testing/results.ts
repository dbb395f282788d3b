import type { Pipeline } from '../dsl/pipeline.ts';
import type { ParamsOf, ValuesOf } from '../engine/launch/run.ts';
import type { Settings } from '../engine/launch/settings.ts';
import { start } from '../engine/launch/start.ts';
import { MemoryBackend } from '../state/backend.ts';
import { collectOutputs } from './collector.ts';
import { planForTest } from './plan.ts';

export interface ResultsOptions<P, O> extends Pick<Settings, 'batchSize' | 'lanes' | 'onError' | 'timeZone'> {
  /** As `--set`. @example results(totals, { inputs: { orders: [] }, params: { size: '5m' } }) */
  params?: ParamsOf<P>;
  /**
   * The records of each input, as a file would hold them. With `key`, they are `{key, value, headers}`.
   * @example results(totals, { inputs: { orders: [{ ts: 0, amount: 5 }] } })
   */
  inputs: Record<string, Iterable<unknown> | AsyncIterable<unknown>>;
  /**
   * The outputs to compute. The default is all.
   * @example results(totals, { inputs: { orders: [] }, outputs: ['totals'] })
   */
  outputs?: readonly (keyof O & string)[];
}

/**
 * Runs a pipeline on whole inputs, in memory, and gives the values of each output. It opens no sink.
 * @example const { late } = await results(totals, { inputs: { orders: [{ ts: 0, amount: 5 }] } })
 */
export async function results<P, O>(
  pipeline: Pipeline<P, O>,
  { params, outputs: names, ...options }: NoInfer<ResultsOptions<P, O>>,
): Promise<{ [N in keyof ValuesOf<O>]: ValuesOf<O>[N][] }> {
  const plan = planForTest(pipeline, params);
  const { values, outputs } = collectOutputs(plan, names);
  await start('replay', plan, { ...options, outputs, backend: new MemoryBackend() }).done;
  return Object.fromEntries(values) as never;
}
