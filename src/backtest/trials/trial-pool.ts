import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import { errorOf, type Reply } from '../../engine/local/workers/messages.ts';
import { type Outcome, runTrial, type Trial } from './trial.ts';

/** How many trials share the parsing of a thread's input, and hold their state at one time. */
const SIDE_BY_SIDE = 8;

/** This thread and some more. They start at once, so that they are ready when the input has been recorded. */
export class TrialPool {
  readonly #workers: Worker[];
  #died: unknown;

  constructor(threads: number) {
    const program = new URL(`./trial-thread${extname(import.meta.url)}`, import.meta.url);
    this.#workers = Array.from({ length: threads - 1 }, () =>
      new Worker(program).on('error', (error) => {
        this.#died = error;
      }),
    );
  }

  /** The outcomes, in the order of the trials. */
  async *run(trials: readonly Trial[], stop: AbortSignal): AsyncGenerator<Outcome> {
    const threads = this.#workers.length + 1;
    for (let first = 0; first < trials.length; first += threads * SIDE_BY_SIDE) {
      const round = trials.slice(first, first + threads * SIDE_BY_SIDE);
      const shareOf = (thread: number) => round.filter((_, index) => index % threads === thread);
      const failed = new AbortController();
      const signal = AbortSignal.any([stop, failed.signal]);
      const shares = await Promise.all([
        ...this.#workers.map((worker, thread) => this.#ask(worker, shareOf(thread), signal)),
        Promise.all(shareOf(threads - 1).map((trial) => runTrial(trial, signal))),
      ]).finally(() => failed.abort());
      stop.throwIfAborted();
      yield* round.map((_, index) => shares[index % threads][Math.floor(index / threads)]);
    }
  }

  async #ask(worker: Worker, trials: readonly Trial[], signal: AbortSignal): Promise<Outcome[]> {
    if (this.#died) throw this.#died;
    worker.postMessage(trials);
    const [reply]: Reply[] = await once(worker, 'message', { signal });
    if ('failure' in reply) throw errorOf(reply.failure);
    return reply.result as Outcome[];
  }

  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }
}
