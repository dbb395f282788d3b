import type { z } from 'zod';
import type { Pipeline } from '../dsl/pipeline.ts';
import type { Output } from '../dsl/stream.ts';
import type { Stretch } from '../engine/history/stretch.ts';
import type { Job } from '../engine/launch/job.ts';
import type { Run, RunOptions } from '../engine/launch/run.ts';
import type { StartOptions } from '../engine/launch/start.ts';
import { startObserved } from '../monitor/service.ts';

export interface ReplayOptions<P = z.ZodRawShape, O = Record<string, Output>> extends RunOptions<P, O>, Stretch {}

/**
 * Runs a pipeline on history, in throw-away state. It opens no sink, and leaves the live application alone.
 * @example await replay(totals, { brokers: 'localhost:9092', from: '-7d', outputs: { totals: 'week.csv' } }).done
 */
export function replay<P, O>(pipeline: Pipeline<P, O>, options: NoInfer<ReplayOptions<P, O>> = {}): Run<O> {
  const { from, to, warmup, speed, ...rest } = options;
  const runner = async (job: Job) => (await import('./history.ts')).replayStretch(job, { from, to, warmup, speed });
  return startObserved('replay', pipeline, { ...(rest as StartOptions), runner });
}
