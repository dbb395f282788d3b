// Calls to other systems, with a time-out and retries.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../base/duration.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { CallLimits } from '../../dsl/plan.ts';

const LONGEST_TIMER = 2 ** 31 - 1;

async function attempt<T>(call: (signal: AbortSignal) => Promise<T>, timeout: number, outer: AbortSignal): Promise<T> {
  outer.throwIfAborted();
  const controller = new AbortController();
  let giveUp: (reason: unknown) => void = () => {};
  const givenUp = new Promise<never>((_, reject) => {
    giveUp = (reason) => {
      reject(reason);
      controller.abort(reason);
    };
  });
  const onAbort = () => giveUp(outer.reason);
  const onTimeout = () => {
    const problem = `the call gave no answer within ${formatDuration(timeout)}.`;
    giveUp(new ThalwegError('user-function', problem, 'Check the other system, or raise `timeout` or `retries`.'));
  };
  const timer = setTimeout(onTimeout, Math.min(timeout, LONGEST_TIMER));
  outer.addEventListener('abort', onAbort);
  try {
    return await Promise.race([call(controller.signal), givenUp]);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', onAbort);
  }
}

/** The wait between two attempts starts at 50 ms and doubles, up to 5 s. */
export async function callWithin<T>(
  { timeout, retries }: CallLimits,
  signal: AbortSignal,
  call: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt(call, timeout, signal);
    } catch (error) {
      if (failures === retries || signal.aborted) throw error;
      await sleep(Math.min(50 * 2 ** failures, 5000), undefined, { signal });
    }
  }
}
