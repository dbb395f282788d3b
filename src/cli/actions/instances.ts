// `--workers N` on Kafka: N instances of the application on this machine. This process is the first. The others run
// the same command line, and report to it: it prints their news, one failure and one summary.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type ErrorCode, ThalwegError } from '../../base/errors.ts';
import { isTopic } from '../../connectors/schemes.ts';
import type { InputSpec, Plan } from '../../dsl/plan.ts';
import { workerState } from '../../engine/kafka/changelog/state-folder.ts';
import type { Job } from '../../engine/launch/job.ts';
import { execute, type StartOptions } from '../../engine/launch/start.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { describeFailure } from '../output/failure.ts';

type Run = (options: StartOptions) => Promise<Summary>;
type Options = StartOptions & Required<Pick<StartOptions, 'signal' | 'log'>>;
type Report =
  { event: Parameters<Options['log']>[0] } | { summary: Summary } | { failure: { code: ErrorCode; text: string } };

const WORKER = 'THALWEG_WORKER';

/** Whether this process was started as one of another's workers. That one speaks for it. */
export const isWorker = process.send !== undefined && process.env[WORKER] !== undefined;

/** The first process is worker 1. */
export const workerNumber = isWorker ? Number(process.env[WORKER]) : 1;

/** Workers are instances where a topic is read, and threads otherwise. Whether one that is bound is read shows later. */
export function needsInstances({ inputs }: Plan, { workers = 1, brokers, inputs: bound = {} }: StartOptions): boolean {
  const whereOf = ({ name, optional }: InputSpec) => bound[name] ?? (optional ? '' : `kafka:${name}`);
  return workers > 1 && brokers !== undefined && [...inputs.values()].map(whereOf).some(isTopic);
}

async function runAsWorker(options: Options, run: Run): Promise<never> {
  const report = (message: Report) => new Promise((sent) => process.send?.(message, undefined, undefined, sent));
  const stop = new AbortController();
  // Without its parent it ends at once, which is as safe as a crash, and frees its state for the next start.
  process.on('message', () => stop.abort()).on('disconnect', () => process.exit(1));
  if (!process.connected) process.exit(1);
  const state = options.state && workerState(options.state, workerNumber);
  const signal = AbortSignal.any([options.signal, stop.signal]);
  try {
    await report({ summary: await run({ ...options, state, signal, log: (event) => void report({ event }) }) });
  } catch (error) {
    const code = error instanceof ThalwegError ? error.code : 'kafka';
    await report({ failure: { code, text: describeFailure(error, process.argv.includes('--verbose')) } });
  }
  process.exit(0);
}

async function startWorker(worker: number, { signal, log }: Pick<Options, 'signal' | 'log'>): Promise<Summary> {
  const env = { ...process.env, [WORKER]: String(worker) };
  // In a process group of its own, a Ctrl-C reaches it only through this process.
  const detached = process.platform !== 'win32';
  const child = fork(process.argv[1], process.argv.slice(2), { env, detached, stdio: ['ignore', 1, 2, 'ipc'] });
  let outcome: Report | undefined;
  const stop = () => child.connected && child.send('stop', () => {});
  signal.addEventListener('abort', stop);
  child.on('message', (report: Report) => {
    if ('event' in report) log({ ...report.event, message: `Worker ${worker}: ${report.event.message}` });
    else outcome = report;
    if (signal.aborted) stop();
  });
  const [code, killedBy] = await once(child, 'close');
  if (outcome && 'summary' in outcome) return outcome.summary;
  if (outcome && 'failure' in outcome) {
    const [problem, ...rest] = outcome.failure.text.split('\n');
    throw new ThalwegError(outcome.failure.code, problem, rest.join('\n'));
  }
  const problem = `Worker ${worker} ended with ${killedBy ?? `code ${code}`}.`;
  throw new ThalwegError('kafka', problem, 'Start the run again: it goes on from what was committed.');
}

function added(a: Record<string, number>, b: Record<string, number>): Record<string, number> {
  const sums = new Map(Object.entries(a));
  for (const [name, count] of Object.entries(b)) sums.set(name, (sums.get(name) ?? 0) + count);
  return Object.fromEntries(sums);
}

const merged = (a: Summary, b: Summary): Summary => ({
  ...a,
  read: added(a.read, b.read),
  written: added(a.written, b.written),
  late: a.late + b.late,
  idle: a.idle + b.idle,
  rejected: a.rejected + b.rejected,
  skipped: added(a.skipped, b.skipped),
  batches: a.batches + b.batches,
  seconds: Math.max(a.seconds, b.seconds),
  finished: a.finished && b.finished,
  warnings: [...new Set([...a.warnings, ...b.warnings])],
});

/** Runs the bound job as the first of several instances. If one fails, the others commit and stop. */
async function leadInstances(job: Job, workers: number): Promise<Summary> {
  const first = { ...job, settings: { ...job.settings, workers: 1 } };
  const [single] = [...job.destinations].find(([, destination]) => !destination.forLane) ?? [];
  if (single !== undefined) {
    const message = `The output "${single}" has one writer, so this run uses 1 of the ${workers} workers. Bind it to a topic or an archive.`;
    job.log({ level: 'warn', message });
    return execute(first);
  }
  const failed = new AbortController();
  const stop = AbortSignal.any([job.stop, failed.signal]);
  const others = Array.from({ length: workers - 1 }, (_, index) =>
    startWorker(index + 2, { signal: stop, log: job.log }),
  );
  const runs = [execute({ ...first, stop }), ...others];
  await Promise.all(runs.map((instance) => instance.catch((error) => failed.abort(error))));
  failed.signal.throwIfAborted();
  return (await Promise.all(runs)).reduce(merged);
}

/** Only a job that reads a topic has a group to share out its work. Instances of any other would each do all of it. */
export function runInstances({ workers = 1, ...options }: Options, run: Run): Promise<Summary> {
  if (isWorker) return runAsWorker(options, run);
  return run({
    ...options,
    workers,
    runner: (job) => (job.inputTopics.size > 0 ? leadInstances(job, workers) : execute(job)),
  });
}
