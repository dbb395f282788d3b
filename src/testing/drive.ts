import { setMaxListeners } from 'node:events';
import { lastValueFrom } from 'rxjs';
import { preview, ThalwegError } from '../base/errors.ts';
import type { Context, Headers, Key, Span } from '../base/values.ts';
import type { Log } from '../connectors/log.ts';
import { MessageQueue } from '../connectors/memory-log.ts';
import type { Pipeline } from '../dsl/pipeline.ts';
import { type StoreEntry, storeView } from '../engine/inspect/store-view.ts';
import { bind, checkNames } from '../engine/launch/bind.ts';
import { checkSettings } from '../engine/launch/check-settings.ts';
import type { ParamsOf, ValuesOf } from '../engine/launch/run.ts';
import type { Settings } from '../engine/launch/settings.ts';
import { LocalRun } from '../engine/local/local-run.ts';
import { contextOf } from '../operators/runtime/row.ts';
import { MemoryBackend } from '../state/backend.ts';
import { compareKeys } from '../state/keys.ts';
import { collectOutputs } from './collector.ts';
import { planForTest } from './plan.ts';

export interface DriveOptions<P> extends Pick<Settings, 'lanes' | 'onError' | 'timeZone'> {
  /** As `--set`. @example drive(totals, { params: { size: '5m' } }) */
  params?: ParamsOf<P>;
  /** How many partitions each input has. The default is 1. @example drive(totals, { partitions: { orders: 3 } }) */
  partitions?: Record<string, number>;
}

export interface SendOptions {
  /** The default is 0. @example driver.send('orders', [{ ts: 0 }], { partition: 2 }) */
  partition?: number;
  /** For an input that declares `key`. @example driver.send('orders', [{ ts: 0 }], { key: 'ann' }) */
  key?: Key;
  /** The messages' headers. @example driver.send('orders', [{ ts: 0 }], { headers: { trace: 'a1' } }) */
  headers?: Headers;
  /**
   * The messages' timestamp, for an input without `time`. The default is the last time advanced to, at first 0.
   * @example driver.send('orders', [{}], { timestamp: 5000 })
   */
  timestamp?: number;
}

export type WholeRecord<V> = Context<Key | undefined, Span | undefined> & { value: V };

/** A pipeline on topics that are only in memory. Each call resolves when all that follows from it is committed. */
export interface Driver<O> {
  /** Appends messages to an input. @example await driver.send('orders', [{ ts: 0, amount: 5 }]) */
  send(input: string, values: Iterable<unknown>, options?: SendOptions): Promise<void>;
  /**
   * Moves every input's watermark to this time: windows that end by then close, and earlier timers fire.
   * @example await driver.advanceTo(60_000)
   */
  advanceTo(time: number | Date): Promise<void>;
  /** Ends these inputs, or all of them. @example await driver.end('orders') */
  end(...inputs: string[]): Promise<void>;
  /** What an output has had since the last call. @example driver.take('totals') */
  take<N extends keyof ValuesOf<O> & string>(output: N): ValuesOf<O>[N][];
  /**
   * Like `take`, with each value's key, time, headers and window.
   * @example const [{ key, window, value }] = driver.takeRecords('totals')
   */
  takeRecords<N extends keyof ValuesOf<O> & string>(output: N): WholeRecord<ValuesOf<O>[N]>[];
  /**
   * A new driver that starts from a copy of this one's committed state, as a restarted application does. It may run an
   * edited pipeline or other parameters, and throws where a real run would refuse the edit.
   * @example const next = await driver.restart()
   */
  restart(): Promise<Driver<O>>;
  /** @example const next = await driver.restart(totals, { params: { size: '1m' } }) */
  restart<P, Edited>(pipeline: Pipeline<P, Edited>, options?: NoInfer<DriveOptions<P>>): Promise<Driver<Edited>>;
  /**
   * What a step holds, in order of keys. `step` is its name, or an id such as `count-1`.
   * @example await driver.store('count-1')
   */
  store<V = unknown>(step: string): Promise<StoreEntry<V>[]>;
}

/**
 * Starts a pipeline that a test feeds by hand. It needs no broker, disk or clock, and opens no sink.
 * @example const driver = await drive(totals)
 */
export function drive<P, O>(pipeline: Pipeline<P, O>, options: NoInfer<DriveOptions<P>> = {}): Promise<Driver<O>> {
  return driverOf(pipeline, options, { app: pipeline.name, backend: new MemoryBackend() });
}

/** What a driver hands on to the one that restarts from it. */
interface Inheritance {
  readonly app: string;
  readonly backend: MemoryBackend;
  /** The greatest time that it was advanced to. */
  readonly advanced?: number;
}

async function driverOf<P, O>(
  pipeline: Pipeline<P, O>,
  options: DriveOptions<P>,
  inherited: Inheritance,
): Promise<Driver<O>> {
  const { params, partitions = {}, ...given } = options;
  const { app, backend } = inherited;
  let { advanced = -Infinity } = inherited;
  checkSettings(given);
  const plan = planForTest(pipeline, params);
  checkNames(plan, 'input', Object.keys(partitions));
  const queues = new Map<string, MessageQueue[]>();
  const inputs: Record<string, Log> = {};
  for (const { name, time } of plan.inputs.values()) {
    const [description, stamped] = [`the input "${name}"`, time === undefined];
    const own = Array.from({ length: partitions[name] ?? 1 }, () => new MessageQueue(description, stamped));
    queues.set(name, own);
    const open: Log['open'] = (partition, from) => own[partition].resume(from);
    inputs[name] = { description, stamped, resumable: false, partitions: [...own.keys()], open };
  }

  const { values, outputs } = collectOutputs(plan, undefined, (row) => ({ ...contextOf(row), value: row.value }));
  const never = new AbortController().signal;
  setMaxListeners(0, never);
  const settings = { ...given, app, batchInterval: 0, idle: 'forever' } as const;
  const basis = { settings, stop: never, abandon: never, backend, log: () => {} };
  const job = await bind(plan, { inputs, outputs }, { ...basis, mode: 'run' });
  const run = await LocalRun.open(job, () => 0);
  for (const source of run.scheduler.sources) source.raise(advanced);

  const settle = async () => {
    do await lastValueFrom(run.loop.batch());
    while (run.lanes.more || !run.scheduler.caughtUp);
    // Only now does a table's input count as caught up.
    do await lastValueFrom(run.loop.batch());
    while (run.lanes.more);
  };
  const queuesOf = (input: string) => {
    checkNames(plan, 'input', [input]);
    return queues.get(input) as MessageQueue[];
  };
  const takeRecords = (output: string) => {
    checkNames(plan, 'output', [output]);
    return (values.get(output)?.splice(0) ?? []) as WholeRecord<unknown>[];
  };

  return {
    async send(input, records, { partition = 0, timestamp = Math.max(advanced, 0), key, headers } = {}) {
      const queue: MessageQueue | undefined = queuesOf(input)[partition];
      if (!queue || queue.ended) {
        const problem = `The input "${input}" ${queue ? 'has ended' : `has no partition ${preview(partition)}`}.`;
        throw new ThalwegError(
          'usage',
          problem,
          queue ? 'Send before end().' : 'Give drive() the option `partitions`.',
        );
      }
      if (typeof records !== 'object' || !records?.[Symbol.iterator]) {
        throw new ThalwegError('usage', `send() got ${preview(records)}.`, 'Give a list of records, also for one.');
      }
      for (const value of records) queue.push({ value, key, headers, timestamp });
      await settle();
    },
    async advanceTo(time) {
      if (Number.isNaN(Number(time))) {
        throw new ThalwegError('usage', `advanceTo() got ${preview(time)}.`, 'Give a Date or epoch milliseconds.');
      }
      advanced = Math.max(advanced, Number(time));
      for (const source of run.scheduler.sources) source.raise(Number(time));
      await settle();
    },
    async end(...names) {
      for (const queue of (names.length > 0 ? names : [...queues.keys()]).flatMap(queuesOf)) queue.end();
      await settle();
    },
    take: (output) => takeRecords(output).map(({ value }) => value) as never,
    takeRecords: (output) => takeRecords(output) as never,
    async restart(edited: Pipeline<unknown, unknown> = pipeline, changed: DriveOptions<unknown> = {}) {
      const copy = new MemoryBackend();
      await copy.write([...backend.entries]);
      const carried = { ...(options as DriveOptions<unknown>), ...changed };
      return driverOf(edited, carried, { app, backend: copy, advanced }) as never;
    },
    async store<V>(step: string) {
      const view = storeView(job.topology, step);
      const entries: StoreEntry[] = [];
      for (const store of run.stores) for await (const entry of view.read(store)) entries.push(entry);
      return entries.sort((a, b) => compareKeys(a.key, b.key)) as StoreEntry<V>[];
    },
  };
}
