// One operator under a tracer: it finds the cause of each result, and asks the operator's lineage for the rest.
import { map, pipe, tap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import type { Deque } from '../../base/deque.ts';
import type { Key } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import type { Branch, StageHead } from '../../engine/plan/stages.ts';
import { reasonOf } from '../../engine/runtime/user-errors.ts';
import {
  idOf,
  type Lineage,
  type Source,
  type Trail,
  type Turn,
  type Unused,
} from '../../operators/lineage/lineage.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Batch, Head, Pipe, StepContext } from '../../operators/runtime/operator.ts';
import type { OrderedLogic } from '../../operators/runtime/ordered.ts';
import type { Row } from '../../operators/runtime/row.ts';
import { keyText } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import { Walk } from './sources.ts';

/** A turn of an ordered step whose state can be shown: for the row with this id, or for a timer at this time. */
export interface Moment {
  readonly stage: string;
  readonly at: string | number;
}

export interface Change {
  readonly before: unknown;
  readonly after: unknown;
}

/** What is known of how a row came about, beside its sources. */
interface Circumstances {
  readonly remark?: string;
  /** It came out only when the watermark had passed this time: its window's last, or its timer's. */
  readonly due?: number;
  readonly moment?: Moment;
  readonly state?: Change;
}

export interface Traced extends Trail {
  /** The step whose operator emitted it. */
  readonly step: PlanStep;
  /** The ids of the steps of which it is a result. A row on its way between the operators of one step has none. */
  readonly results: readonly string[];
  readonly how: Circumstances | undefined;
}

export type Fate =
  | { readonly kind: Unused }
  | { readonly kind: 'late'; readonly watermark: number; readonly shortBy: number }
  | { readonly kind: 'rejected'; readonly reason: string };

export interface Observer {
  /** Whether an input record is one that the question is about. */
  follows(record: Row): boolean;
  /** The key whose state is to be copied around a turn, if any is. */
  watches?(moment: Moment, row: Trail | undefined): { key: Key | undefined } | undefined;
  /** These hear only of followed rows. */
  onOutput?(row: Traced): void;
  onRow?(row: Traced): void;
  onFate?(step: PlanStep, row: Traced, fate: Fate): void;
  /** Every copy of a state that `watches` has asked for. */
  onState?(step: PlanStep, state: Change): void;
  onBatch?(): void;
}

/** The trails of the rows on their way to an operator. A row that can't matter has none. */
export interface Inlet {
  readonly trails: Deque<Traced | undefined>;
  readonly wants: ((key: Key | undefined) => boolean) | undefined;
}

export interface Outlet {
  readonly results: readonly string[];
  readonly isOutput: boolean;
  readonly wants: Inlet['wants'];
  readonly until: number;
  readonly inlets: readonly Inlet[];
}

interface Origin {
  readonly cause?: Traced;
  readonly sources: Source[];
  readonly how?: Circumstances;
}

const NONE: readonly Source[] = [];
const ALONE: Turn = { port: 0, index: 0 };

const isFollowed = (source: Source): boolean => source !== undefined && ('rows' in source || source.followed);

const isChildOf = (row: Row, { input, partition, offset, place }: Trail): boolean =>
  row.offset === offset && row.partition === partition && row.input === input && row.place.startsWith(place);

/** An ordered step keeps its waiting rows in a store, from which they may come back as other objects. */
const nameInQueue = (row: Row, port: number): string => `${port} ${idOf(row)} ${keyText(row.key)}`;

export class TracedOperator {
  readonly #step: PlanStep;
  readonly #inlets: readonly Inlet[];
  readonly #outlet: Outlet;
  readonly #observer: Observer;
  #lineage: Lineage | undefined;
  #unusedIs: Unused = 'dropped';
  #ordered = false;
  /** The rows of the present batch, and those that wait in an ordered step. */
  #arrived = new Map<Row, { trail: Traced; port: number }>();
  readonly #waiting = new Map<string, Traced[]>();
  /** The row that an ordered step is taking, or took last. */
  #taking: { row: Row; trail: Traced | undefined; port: number; failed: boolean } | undefined;
  #notes: unknown[] = [];
  readonly #origins = new Map<Row, Origin>();
  /** The followed rows that no result rests on so far. */
  readonly #unused = new Set<Trail>();
  readonly #walk = new Walk();

  constructor(step: PlanStep, inlets: readonly Inlet[], outlet: Outlet, observer: Observer) {
    this.#step = step;
    this.#inlets = inlets;
    this.#outlet = outlet;
    this.#observer = observer;
  }

  pipe(context: StepContext, { create, lineage }: Branch['pipes'][number]): Pipe {
    this.#lineage = lineage?.();
    return pipe(
      tap((batch) => this.#arrive([batch])),
      create(this.#watching(context, this.#step)),
      map((batch) => this.#emit(batch, false)),
    );
  }

  head(context: StepContext, head: StageHead): Head {
    if (head.signature && !head.lineage) throw new Error(`The stage ${head.id} has state, but declares no lineage.`);
    this.#lineage = head.lineage?.(context);
    if (head.signature) this.#unusedIs = 'kept';
    const trace: StepContext['trace'] = {
      around: (logic) => this.#around(logic, head, context),
      note: (note) => void this.#notes.push(note),
    };
    const closes = operatorOf(this.#step).closesWindows?.(this.#step) === true;
    return pipe(
      tap((ports) => this.#arrive(ports)),
      head.create({ ...this.#watching(context, this.#step), trace }),
      map((batch) => this.#emit(batch, closes)),
    );
  }

  finish(): void {
    const kind = this.#lineage?.unused ?? this.#unusedIs;
    for (const row of this.#unused) this.#observer.onFate?.(this.#step, row as Traced, { kind });
  }

  /** The context, with the rows that are set aside noted. */
  #watching(context: StepContext, step: PlanStep): StepContext {
    return {
      ...context,
      late: (row, shortBy) => {
        this.#setAside(step, row, { kind: 'late', watermark: row.watermark, shortBy });
        context.late(row, shortBy);
      },
      behind: (row, watermark) => {
        const late = context.behind(row, watermark);
        if (late) this.#setAside(step, row, { kind: 'late', watermark, shortBy: watermark - row.time });
        return late;
      },
      failed: (error, row, during) => {
        context.failed(error, row, during);
        this.#setAside(step, row, { kind: 'rejected', reason: reasonOf(error) });
      },
      onBehalfOf: (other) => this.#watching(context.onBehalfOf(other), other),
    };
  }

  #setAside(step: PlanStep, row: Row, fate: Fate): void {
    const taking = this.#taking?.row === row ? this.#taking : undefined;
    if (taking) taking.failed = true;
    const trail = taking?.trail ?? (this.#ordered ? undefined : this.#arrived.get(row)?.trail);
    if (trail) this.#arrived.delete(row);
    // What is neither in hand nor in this batch has waited, or is the result of a window or a timer.
    const known = trail || taking || this.#ordered ? [trail] : this.#sourcesIfWanted(row);
    new Walk().through(known, (each) => {
      if (this.#unused.delete(each)) this.#observer.onFate?.(step, each as Traced, fate);
    });
  }

  #sourcesIfWanted(row: Row): Source[] {
    if (this.#outlet.wants?.(row.key) === false) return [];
    this.#takeArrived();
    const cause = [...this.#arrived.values()].find(({ trail }) => isChildOf(row, trail))?.trail;
    return this.#lineage?.sources(row, cause, ALONE) ?? [];
  }

  #arrive(ports: readonly Batch[]): void {
    this.#arrived = new Map();
    this.#inlets.forEach(({ trails, wants }, port) => {
      for (const row of ports[port].rows) {
        const trail = trails.shift();
        if (!trail || wants?.(row.key) === false) continue;
        if (trail.followed && this.#observer.onFate && port !== this.#lineage?.messagePort) this.#unused.add(trail);
        if (!this.#ordered) this.#arrived.set(row, { trail, port });
        else {
          const name = nameInQueue(row, port);
          this.#waiting.set(name, [...(this.#waiting.get(name) ?? []), trail]);
        }
      }
    });
  }

  /** Shows the lineage the rows of this batch that were not set aside. */
  #takeArrived(): void {
    if (!this.#lineage?.take) return;
    for (const entry of this.#arrived.values()) {
      if (entry.port >= 0) this.#lineage.take(entry.trail, entry.port);
      entry.port = -1;
    }
  }

  #leaveQueue(row: Row, port: number): Traced | undefined {
    if (this.#inlets[port].wants?.(row.key) === false) return undefined;
    const name = nameInQueue(row, port);
    const trails = this.#waiting.get(name);
    if (trails?.length === 1) this.#waiting.delete(name);
    return trails?.shift();
  }

  /** The logic of an ordered step, with each turn observed. */
  #around(logic: OrderedLogic, { id: stage, view, stores }: StageHead, context: StepContext): OrderedLogic {
    this.#ordered = true;
    const store = stores.find(({ name }) => name === 'state');
    const states =
      view && store && !operatorOf(this.#step).states ? (context.open(store) as Keyspace<unknown>) : undefined;
    const stateOf = (key: Key | undefined) => {
      const stored = states?.read(keyText(key));
      return stored === undefined ? null : (clone(view?.(stored)) ?? null);
    };

    /** `at` is the row, or the time of the timer. */
    const turn = (out: Row[], at: Traced | number, port: number, act: () => void) => {
      const [cause, due] = typeof at === 'number' ? [undefined, at] : [at, undefined];
      const moment = states && { stage, at: cause ? idOf(cause) : (due as number) };
      const watched = moment && this.#observer.watches?.(moment, cause);
      const [first, before] = [out.length, watched && stateOf(watched.key)];
      this.#notes = [];
      act();
      const state = watched && { before, after: stateOf(watched.key) };
      if (state) this.#observer.onState?.(this.#step, state);
      for (let index = first; index < out.length; index++) {
        if (this.#outlet.wants?.(out[index].key) === false) continue;
        const where = { port, index: index - first, note: this.#notes[index - first] };
        const sources = this.#lineage?.sources(out[index], cause, where) ?? [cause];
        this.#origins.set(out[index], { cause, sources, how: { due, moment, state } });
      }
    };

    const { onTimer, resume } = logic;
    return {
      ...logic,
      onRow: (row, out, port) => {
        const taking = { row, trail: this.#leaveQueue(row, port), port, failed: false };
        const { trail } = taking;
        this.#taking = taking;
        if (!trail) return logic.onRow(row, out, port);
        this.#lineage?.before?.(trail, port);
        turn(out, trail, port, () => {
          logic.onRow(row, out, port);
          if (!taking.failed) this.#lineage?.take?.(trail, port);
        });
      },
      onTimer: onTimer && ((out, drained) => turn(out, logic.nextTimer?.() as number, 0, () => onTimer(out, drained))),
      // It goes on with the row that it took last.
      resume:
        resume &&
        ((out) => {
          const { trail, port = 0 } = this.#taking ?? {};
          if (trail) turn(out, trail, port, () => resume(out));
          else resume(out);
        }),
    };
  }

  /** A step that is not ordered changes a row in place, or makes children of its rows in their order, or has a lineage. */
  #originsInBatch(closes: boolean): (row: Row) => Origin | undefined {
    this.#takeArrived();
    const parents = this.#arrived.values();
    let parent: Traced | undefined;
    return (row) => {
      const cause = this.#arrived.get(row)?.trail;
      if (this.#lineage) {
        const how = closes ? { due: row.time } : cause?.step === this.#step ? cause.how : undefined;
        return { cause, sources: this.#lineage.sources(row, cause, ALONE), how };
      }
      if (cause) return { cause, sources: [cause] };
      while (!parent || !isChildOf(row, parent)) {
        parent = parents.next().value?.trail;
        if (!parent) throw new Error(`The step ${this.#step.kind} made a row of no other, but declares no lineage.`);
      }
      return { cause: parent, sources: [parent] };
    };
  }

  #emit(batch: Batch, closes: boolean): Batch {
    const { wants, until, inlets } = this.#outlet;
    const originOf = this.#ordered ? (row: Row) => this.#origins.get(row) : this.#originsInBatch(closes);
    const rows = until < Infinity ? batch.rows.filter(({ time }) => time <= until) : batch.rows;
    for (const row of rows) {
      let trail: Traced | undefined;
      if (wants?.(row.key) !== false) trail = this.#trailOf(row, this.#inlets.length > 0 ? originOf(row) : undefined);
      for (const { trails } of inlets) trails.push(trail);
    }
    this.#origins.clear();
    this.#arrived.clear();
    this.#observer.onBatch?.();
    return rows === batch.rows ? batch : { ...batch, rows };
  }

  /** A row without an origin is an input record. */
  #trailOf(row: Row, origin: Origin | undefined): Traced {
    const followed = origin
      ? origin.sources.some(isFollowed)
      : this.#inlets.length === 0 && this.#observer.follows(row);
    const remark = origin && followed ? this.#lineage?.remark?.(origin.sources) : undefined;
    const { key, time, window, input, partition, offset, place } = row;
    const trail: Traced = {
      value: clone(row.value),
      key,
      time,
      window,
      input,
      partition,
      offset,
      place,
      followed,
      sources: origin && followed ? origin.sources : NONE,
      step: this.#step,
      results: this.#outlet.results,
      how: remark ? { ...origin?.how, remark } : origin?.how,
    };
    if (origin && this.#unused.size > 0) {
      if (origin.cause) this.#unused.delete(origin.cause);
      this.#walk.through(origin.sources, (source) => this.#unused.delete(source));
    }
    if (followed) this.#observer.onRow?.(trail);
    if (followed && this.#outlet.isOutput) this.#observer.onOutput?.(trail);
    return trail;
  }
}
