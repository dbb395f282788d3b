// What the monitor remembers of a run. All of it is bounded, and none of it depends on who is looking.
import { clone } from '../base/clone.ts';
import type { Probe, RunView, Watcher } from '../engine/inspect/probe.ts';
import { batchingOf } from '../engine/runtime/input/scheduler.ts';
import type { Row } from '../operators/runtime/row.ts';
import { Rates } from './status/rates.ts';
import { isScored, ScoreSeries } from './status/score-series.ts';

const MOST_BATCHES = 120;
export const MOST_ROWS = 8;
/** How long a measure of the state's size stands, and how long a request waits for the next. */
const SIZE = { stands: 5000, timeout: 500 };

export interface BatchTiming {
  /** When it ended, in epoch milliseconds. */
  readonly at: number;
  /** Milliseconds of reading, computing and committing, without those spent waiting for records. */
  readonly processing: number;
  /** How long after its turn it began, because the batch before took more than the interval. */
  readonly delay: number;
}

interface Written {
  /** `at` is when it was written, by the clock. */
  rows: { at: number; value: unknown }[];
  scores?: ScoreSeries;
}

export class RunMonitor implements Watcher {
  readonly probe: Probe;
  address = '';
  /** What this instance asks of its clients, and so gives to the others. */
  token: string | undefined;
  /** The last thing that the run has logged of its progress. */
  news: string | undefined;
  rates: Rates | undefined;
  /** It tells one run from the next. */
  started = Date.now();
  finished = false;
  batches: BatchTiming[] = [];
  /** The end of the last batch, with records or without. */
  lastBeat: number | undefined;
  /** The latest committed values of each output. */
  outputs = new Map<string, Written>();
  size: { stored: number; cached: number } | undefined;
  onBatch: ((timing: BatchTiming) => void) | undefined;
  /** What a unit has written since its last commit. It is forgotten with a unit that never commits. */
  readonly #uncommitted = new WeakMap<object, Map<string, Written>>();
  #began = { at: 0, rested: 0 };
  #overrun = 0;
  #measured = { at: -Infinity, done: Promise.resolve() };

  constructor(probe: Probe) {
    this.probe = probe;
  }

  attached(): void {
    [this.started, this.lastBeat, this.batches, this.outputs] = [Date.now(), Date.now(), [], new Map()];
    this.rates = new Rates(this.probe.runView as RunView, performance.now());
  }

  finish(): void {
    this.finished = true;
  }

  began(): void {
    this.#began = { at: performance.now(), rested: (this.probe.runView as RunView).scheduler.rested };
  }

  wrote(unit: object, outputs: ReadonlyMap<string, readonly Row[]>): void {
    if (outputs.size === 0) return;
    const pending = this.#uncommitted.get(unit) ?? new Map<string, Written>();
    this.#uncommitted.set(unit, pending);
    for (const [name, rows] of outputs) {
      const written = pending.get(name) ?? { rows: [] };
      pending.set(name, written);
      // A later step may change the values.
      const latest = rows.slice(-MOST_ROWS).map(({ value }) => ({ at: Date.now(), value: clone(value) }));
      written.rows = [...written.rows, ...latest].slice(-MOST_ROWS);
      if (rows.length > 0 && isScored(rows[0]))
        written.scores ??= this.outputs.get(name)?.scores?.sibling() ?? ScoreSeries.startingWith(rows[0]);
      written.scores?.add(rows);
    }
  }

  committed(unit: object): void {
    for (const [name, written] of this.#uncommitted.get(unit) ?? []) {
      const { rows = [], scores } = this.outputs.get(name) ?? {};
      if (written.scores) scores?.merge(written.scores.data());
      this.outputs.set(name, {
        rows: [...rows, ...written.rows].slice(-MOST_ROWS),
        scores: scores ?? written.scores,
      });
    }
    this.#uncommitted.delete(unit);
  }

  ended(worked: boolean): void {
    const { scheduler, job } = this.probe.runView as RunView;
    const [took, delay] = [performance.now() - this.#began.at, this.#overrun];
    this.lastBeat = Date.now();
    this.rates?.note(performance.now());
    this.#overrun = worked ? Math.max(0, took - batchingOf(job.settings).interval) : 0;
    if (!worked) return;
    const timing = {
      at: this.lastBeat,
      processing: Math.max(0, took - (scheduler.rested - this.#began.rested)),
      delay,
    };
    if (this.batches.push(timing) > MOST_BATCHES) this.batches.shift();
    this.onBatch?.(timing);
  }

  /** Brings `size` up to date, unless the run is too long in coming to a commit. */
  measure(): Promise<void> {
    if (performance.now() - this.#measured.at < SIZE.stands || !this.probe.runView) return this.#measured.done;
    const sizing = this.probe.visit(async ({ held, oneBackend }) => {
      const sizes = await Promise.all(held().map(({ inspect }) => inspect({ kind: 'size' })));
      const stored = sizes.slice(0, oneBackend ? 1 : undefined).reduce((sum, each) => sum + each.stored, 0);
      this.size = { stored, cached: sizes.reduce((sum, each) => sum + each.cached, 0) };
    });
    // While one is under way no other starts, however long the run takes over it.
    const done = new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, SIZE.timeout);
      const settle = () => {
        this.#measured.at = performance.now();
        clearTimeout(timer);
        resolve();
      };
      sizing.then(settle, settle);
    });
    this.#measured = { at: Infinity, done };
    return done;
  }
}
