// `run` for a program that has a server of its own: the run's readiness, lag and metrics as calls.
import type { Pipeline } from '../dsl/pipeline.ts';
import { Probe } from '../engine/inspect/probe.ts';
import type { Job } from '../engine/launch/job.ts';
import type { Run, RunOptions, RunStatus } from '../engine/launch/run.ts';
import { type StartOptions, start } from '../engine/launch/start.ts';
import { partitionsOf } from './partitions.ts';

function statusOf({ runView, closed }: Probe): RunStatus {
  const reason = closed ? 'The run has ended.' : runView ? runView.unready() : 'It is starting.';
  const partitions = runView && !closed ? partitionsOf(runView) : [];
  const lags = partitions.flatMap(({ lag }) => lag ?? []);
  return {
    ready: reason === undefined,
    reason,
    lag: lags.length > 0 ? lags.reduce((a, b) => a + b) : undefined,
    partitions,
  };
}

/** Batches are timed from the first scrape on, so a run that nobody scrapes pays nothing. */
async function scraperOf(probe: Probe): Promise<() => Promise<string>> {
  const [{ RunMonitor }, { metricsOf }] = await Promise.all([import('./run-monitor.ts'), import('./metrics.ts')]);
  const monitor = new RunMonitor(probe);
  if (probe.runView) monitor.began();
  probe.watcher = monitor;
  const scrape = metricsOf(monitor);
  return () => monitor.measure().then(scrape);
}

export function startObserved<O>(
  mode: Job['mode'],
  pipeline: Pipeline<unknown, unknown>,
  options: StartOptions,
): Run<O> {
  const { probe = new Probe() } = options;
  let scraper: ReturnType<typeof scraperOf> | undefined;
  return {
    ...start(mode, pipeline, { ...options, probe }),
    status: () => statusOf(probe),
    metrics() {
      scraper ??= scraperOf(probe);
      return scraper.then((scrape) => scrape());
    },
  } as Run<O>;
}

/**
 * Runs a pipeline until its inputs end, or until it is stopped.
 * @example await run(totals, { brokers: 'localhost:9092' }).done
 */
export function run<P, O>(pipeline: Pipeline<P, O>, options: NoInfer<RunOptions<P, O>> = {}): Run<O> {
  return startObserved('run', pipeline, options as StartOptions);
}
