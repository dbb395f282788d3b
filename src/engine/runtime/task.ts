import { concatMap, map, type Observable, Subject, tap } from 'rxjs';
import type { PlanStep } from '../../dsl/plan.ts';
import type { Batch, StepContext } from '../../operators/runtime/operator.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Store } from '../../state/store.ts';
import { type Branch, type Channel, multiplies, type Stage } from '../plan/stages.ts';
import { Backlog } from './backlog.ts';
import { copyRows } from './shuffle.ts';

/** Where a task's operators get their context, and where its rows go. */
export interface Surroundings {
  contextFor(step: PlanStep, head?: Stage['head']): StepContext;
  send(channel: Channel, batch: Batch): void;
  write(output: string, rows: Row[]): void;
  count(step: string, rows: readonly Row[]): void;
}

/** One stage in one lane: a tree of RxJS operators, into which batches are pushed. */
export class Task {
  readonly #arrivals = new Subject<readonly Batch[]>();
  readonly #around: Surroundings;
  readonly #backlog: Backlog;
  #busy = false;
  #failure: { error: unknown } | undefined;
  #notify: (() => void) | undefined;
  /** The head wants to be run again, with input or without. */
  more = false;

  constructor(stage: Stage, store: Store, around: Surroundings) {
    const { step, head, root } = stage;
    const backlog = new Backlog(store, stage);
    this.#around = around;
    this.#backlog = backlog;
    const first = head ? head.create(around.contextFor(step, head)) : map(([batch]: readonly Batch[]) => batch);
    const results = new Subject<Batch>();
    this.#wire(results, root);
    const batches = this.#arrivals.pipe(first);
    const rations = multiplies(root) || !backlog.empty;
    this.#consume(rations ? batches.pipe(concatMap((batch) => backlog.ration(batch))) : batches, (batch) => {
      this.more = batch.more === true;
      results.next(batch);
      this.#finish();
    });
  }

  #finish(): void {
    this.#busy = false;
    this.#notify?.();
  }

  #consume(batches: Observable<Batch>, take: (batch: Batch) => void): void {
    const error = (error: unknown) => {
      this.#failure ??= { error };
      this.#finish();
    };
    batches.pipe(tap(take)).subscribe({ error });
  }

  #wire(batches: Observable<Batch>, { pipes, channels, outputs, results }: Branch): void {
    const around = this.#around;
    const takers = [
      ...outputs.map((name) => (batch: Batch) => around.write(name, batch.rows)),
      ...channels.map((channel) => (batch: Batch) => around.send(channel, batch)),
      ...pipes.map(({ step, create, next, multiplies }) => {
        const fed = new Subject<Batch>();
        const made = fed.pipe(create(around.contextFor(step)));
        this.#wire(multiplies ? made.pipe(tap(({ rows }) => (this.#backlog.made += rows.length))) : made, next);
        return (batch: Batch) => fed.next(batch);
      }),
    ];
    this.#consume(batches, (batch) => {
      for (const id of results) around.count(id, batch.rows);
      // Each taker owns what it gets, so all but the last get copies.
      takers.forEach((take, index) => {
        if (!this.#failure) take(index === takers.length - 1 ? batch : { ...batch, rows: copyRows(batch.rows) });
      });
    });
  }

  /** Pushes one batch for each port through the stage. It returns a promise only if the head is asynchronous. */
  run(ports: readonly Batch[]): Promise<void> | undefined {
    const check = () => {
      if (this.#failure) throw this.#failure.error;
    };
    check();
    this.#busy = true;
    this.#arrivals.next(ports);
    if (!this.#busy) return void check();
    return new Promise<void>((resolve) => {
      this.#notify = resolve;
    }).then(check);
  }
}
