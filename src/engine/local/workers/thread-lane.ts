import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Row } from '../../../operators/runtime/row.ts';
import type { Change } from '../../../state/backend.ts';
import { Counts } from '../../runtime/counts.ts';
import type { Feed } from '../../runtime/lane.ts';
import type { LaneRunner } from '../../runtime/lane-group.ts';
import { decodeShuffleBatch, encodeShuffleBatch, type ShuffleBatch } from '../../runtime/shuffle-batch.ts';
import {
  decodeRows,
  encodeRows,
  errorOf,
  type Reply,
  type Request,
  type Setup,
  type Stepped,
  trimmed,
} from './messages.ts';

type Run = Extract<Request, { kind: 'run' }>;

/** A lane in a thread of its own. What it is fed and sent gathers here, and crosses with the next request to run. */
export class ThreadLane implements LaneRunner {
  readonly index: number;
  readonly inThread = true;
  more = false;
  crowded = false;
  readonly #worker: Worker;
  #pending: { resolve(reply: Reply): void; reject(error: unknown): void } | undefined;
  #died: { error: unknown } | undefined;
  #next: Pick<Run, 'feeds' | 'shuffled' | 'committed'> = { feeds: [], shuffled: [], committed: false };
  #shuffled: Stepped['shuffled'] = [];
  #outputs: Stepped['outputs'] = [];
  #counts = new Counts();

  constructor(setup: Setup, abandon: AbortSignal) {
    this.index = setup.index;
    this.#worker = new Worker(new URL(`./lane-thread${extname(import.meta.url)}`, import.meta.url), {
      workerData: setup,
    });
    const die = (error: unknown) => {
      this.#died ??= { error };
      this.#pending?.reject(this.#died.error);
    };
    this.#worker.on('message', (reply: Reply) => this.#pending?.resolve(reply));
    this.#worker.on('error', die);
    // Its own calls of `mapAsync` know nothing of the signal.
    abandon.addEventListener('abort', () => this.#pending?.reject(abandon.reason), { once: true });
    this.#worker.on('exit', (code) => die(new Error(`The thread of lane ${setup.index} ended with the code ${code}.`)));
  }

  async #ask<T>(request: Request): Promise<T> {
    if (this.#died) throw this.#died.error;
    const reply = await new Promise<Reply>((resolve, reject) => {
      this.#pending = { resolve, reject };
      this.#worker.postMessage(request);
    });
    this.#pending = undefined;
    if ('failure' in reply) throw errorOf(reply.failure);
    return reply.result as T;
  }

  feed(input: string, { rows, progress }: Feed): void {
    this.#next.feeds.push({ input, rows: encodeRows(rows, `from('${input}')`), progress });
  }

  receive(shuffleBatch: ShuffleBatch): void {
    this.#next.shuffled.push(trimmed(encodeShuffleBatch(shuffleBatch)));
  }

  async run(first: number, end: number, flush: boolean): Promise<void> {
    const request: Run = { kind: 'run', ...this.#next, stages: [first, end], flush };
    this.#next = { feeds: [], shuffled: [], committed: false };
    const stepped = await this.#ask<Stepped>(request);
    ({ more: this.more, crowded: this.crowded } = stepped);
    this.#shuffled.push(...stepped.shuffled);
    this.#outputs.push(...stepped.outputs);
    this.#counts.add(stepped.counts);
  }

  takeShuffleBatches(to: number): ShuffleBatch[] {
    const taken = this.#shuffled.filter(([each]) => each === to);
    this.#shuffled = this.#shuffled.filter(([each]) => each !== to);
    return taken.map(([, bytes]) => decodeShuffleBatch(bytes));
  }

  takeOutputs(): Map<string, Row[]> {
    const outputs = new Map<string, Row[]>();
    for (const [name, bytes] of this.#outputs.splice(0))
      outputs.set(name, (outputs.get(name) ?? []).concat(decodeRows(bytes)));
    return outputs;
  }

  takeCounts(): Counts {
    const counts = this.#counts;
    this.#counts = new Counts();
    return counts;
  }

  changes(): Promise<Change[]> {
    return this.#ask({ kind: 'changes' });
  }

  readonly inspect: LaneRunner['inspect'] = (question) => this.#ask({ kind: 'inspect', question });

  committed(): void {
    this.#next.committed = true;
    this.crowded = false;
  }

  /** A thread that is still computing, because another lane failed, is not waited for. */
  async close(): Promise<void> {
    if (!this.#pending) await this.#ask({ kind: 'close' }).catch(() => {});
    await this.#worker.terminate();
  }
}
