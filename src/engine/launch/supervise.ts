// The two ways in which a run ends early besides a plain stop: too many rejected records, and a stop that is held up.
import { formatDuration, toMillis } from '../../base/duration.ts';
import type { ThalwegError } from '../../base/errors.ts';
import type { Probe } from '../inspect/probe.ts';
import { type Summary, summaryOf } from '../runtime/summary.ts';
import type { Job } from './job.ts';
import { tooManyRejected } from './rejection-limit.ts';

interface Controls {
  readonly probe: Probe;
  /** Behind the job's `stop` and `abandon`. */
  readonly stopping: AbortController;
  readonly abandoning: AbortController;
}

/** Whether an error is the abandoning itself, however it has been wrapped. */
const isCausedBy = (error: unknown, reason: unknown): boolean =>
  error === reason || (error instanceof Error && isCausedBy(error.cause, reason));

export async function supervise(
  job: Job,
  runner: (job: Job) => Promise<Summary>,
  controls: Controls,
): Promise<Summary> {
  const { probe, stopping, abandoning } = controls;
  const started = performance.now();
  let [commits, excess]: [number, ThalwegError | undefined] = [0, undefined];
  probe.onCommit = ({ counts }) => {
    commits++;
    excess ??= tooManyRejected(job, counts, false);
    if (excess) stopping.abort();
  };

  // Only waits for others heed `abandon`: mapAsync, sinks, pipes. Our own work, such as a last upload, takes its time.
  const timeout = toMillis(job.settings.stopTimeout ?? '3s', 'stopTimeout');
  const heldUp = new Error('The run was stopped.');
  let timer: NodeJS.Timeout | undefined;
  const startTimer = () => {
    timer = setTimeout(() => abandoning.abort(heldUp), timeout);
  };
  if (job.stop.aborted) startTimer();
  job.stop.addEventListener('abort', startTimer);

  const givenUp = (error: unknown): Summary => {
    const view = probe.runView;
    if (!view || !isCausedBy(error, heldUp)) throw error;
    const run = { batches: commits, seconds: (performance.now() - started) / 1000, finished: false };
    const summary = summaryOf(view.job, view.counts, view.scheduler.sources, run);
    summary.warnings.push(
      `The stop waited ${formatDuration(timeout)} (--stop-timeout) for a mapAsync, a sink or the reader of an output, and gave up the batch that was under way. A run that goes on from this one's state does it again.`,
    );
    return summary;
  };
  try {
    const summary = await runner(job).catch(givenUp);
    excess ??= probe.runView && tooManyRejected(job, probe.runView.counts, true);
    if (excess) throw excess;
    return summary;
  } finally {
    job.stop.removeEventListener('abort', startTimer);
    clearTimeout(timer);
  }
}
