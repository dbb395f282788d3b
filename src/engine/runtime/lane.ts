import { clone } from '../../base/clone.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Key, Position } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Batch, StepContext } from '../../operators/runtime/operator.ts';
import { type Progress, sameProgress, UNSTARTED } from '../../operators/runtime/progress.ts';
import { childRow, PARTIAL, type Row } from '../../operators/runtime/row.ts';
import { laneOf } from '../../state/keys.ts';
import type { Store } from '../../state/store.ts';
import type { Inspect, Question } from '../inspect/questions.ts';
import type { Stage } from '../plan/stages.ts';
import { migratorOf } from '../plan/step-versions.ts';
import { nameOf, type Topology } from '../plan/topology.ts';
import { checkBacklogs } from './backlog.ts';
import { Counts, increase } from './counts.ts';
import { keyAndHeadersOf, type LateRecord, positionOf, type RejectedRecord } from './output/side-records.ts';
import { Shuffle } from './shuffle.ts';
import type { ShuffleBatch } from './shuffle-batch.ts';
import { type Surroundings, Task } from './task.ts';
import { concernsRecord, explain, reasonOf } from './user-errors.ts';

/** Records of one input for one lane. */
export interface Feed extends Batch {
  /** Those that did not decode or failed the schema, as rows of the output `rejected`. */
  readonly rejected: readonly Row[];
  /** How many more were read, but lay outside a replay's range. */
  readonly passed?: number;
}

export interface LaneOptions {
  readonly topology: Topology;
  readonly index: number;
  readonly count: number;
  readonly store: Store;
  /** The lane that holds a key. The default is the placement of runs in one process. */
  readonly laneOf?: (key: Key | undefined) => number;
  /** Results with an earlier time are not written. Late and rejected records are. */
  readonly outputsFrom?: number;
  /** Fires when the run is given up, which ends the open calls of `mapAsync`. */
  readonly signal: AbortSignal;
  /** A record's place for people, if it is still known. */
  locate?(position: Position): string | undefined;
}

/**
 * One share of the work: a task for each stage, and their state. It knows nothing of files or Kafka.
 * - After a step with `flush`, all that it holds is in its store, its outputs or its shuffle batches. Commit these together.
 * - It must not step between `store.changes()` and `store.committed()`. After any throw it is of no more use.
 */
export class Lane {
  readonly index: number;
  readonly store: Store;
  /** The indexes that can be asked, by id. They answer from the last step, committed or not. */
  readonly indexes = new Map<string, (query: unknown) => unknown[]>();
  readonly #options: LaneOptions;
  readonly #tasks: readonly Task[];
  readonly #shuffles = new Map<string, Shuffle>();
  /** Those that lead to other lanes. */
  readonly #crossing: Shuffle[] = [];
  readonly #laneOf: (key: Key | undefined) => number;
  readonly #inputs = new Map<string, { rows: Row[]; progress: Progress; fresh: boolean }>();
  #outputs = new Map<string, Row[]>();
  #counts = new Counts();
  #flushing = false;

  constructor(options: LaneOptions) {
    const { topology, index, count, store, outputsFrom } = options;
    this.index = index;
    this.store = store;
    this.#options = options;
    this.#laneOf = options.laneOf ?? ((key) => laneOf(key, count));
    for (const name of topology.inputs.keys()) this.#inputs.set(name, { rows: [], progress: UNSTARTED, fresh: true });
    for (const channel of topology.stages.flatMap(({ head }) => head?.channels ?? [])) {
      const shuffle = new Shuffle(channel, index, count, this.#laneOf);
      this.#shuffles.set(channel.id, shuffle);
      // The repartition topic may still hold rows under a step's former name.
      const { name = '', renamedFrom } =
        topology.plan.steps.find((step) => channel.id.startsWith(`${step.name}/`)) ?? {};
      if (renamedFrom) this.#shuffles.set(renamedFrom + channel.id.slice(name.length), shuffle);
      if (channel.route !== 'forward') this.#crossing.push(shuffle);
    }
    const applies = new Set([...topology.plan.ids].flatMap(([step, id]) => (operatorOf(step).scores ? id : [])));
    const around: Surroundings = {
      contextFor: (step, head) => this.#contextFor(step, head),
      send: (channel, batch) => this.#shuffle(channel.id).send(batch),
      write: (output, rows) =>
        this.#write(output, outputsFrom === undefined ? rows : rows.filter(({ time }) => time >= outputsFrom)),
      count: (step, rows) => {
        increase(this.#counts.results, step, rows.length);
        const version = applies.has(step) && (rows.at(-1)?.value as { version: string | null } | undefined)?.version;
        if (version) this.#counts.versions.set(step, version);
      },
    };
    checkBacklogs(store, topology.stages);
    this.#tasks = topology.stages.map((stage) => new Task(stage, store, around));
  }

  /** Some step has results left to emit. Step again before feeding more. */
  get more(): boolean {
    return this.#tasks.some((task) => task.more);
  }

  /** Whether a step would do anything. */
  get busy(): boolean {
    return this.more || [...this.#inputs.values(), ...this.#shuffles.values()].some(({ fresh }) => fresh);
  }

  feed(input: string, { rows: read, progress, rejected, passed = 0 }: Feed): void {
    increase(this.#counts.read, input, read.length + rejected.length + passed);
    const rows = this.#options.topology.inPlace.has(input) ? read.filter((row) => this.#isInPlace(row)) : read;
    const held = this.#inputs.get(input);
    if (!held || (rows.length + rejected.length === 0 && sameProgress(held.progress, progress))) return;
    this.#inputs.set(input, { rows: held.rows.length > 0 ? held.rows.concat(rows) : rows, progress, fresh: true });
    for (const row of rejected) this.#reject(row);
  }

  /** Holds a record of a `partitioned` input to that promise. One that breaks it fails, as if a function had thrown. */
  #isInPlace(row: Row): boolean {
    if (this.#laneOf(row.key) === this.index) return true;
    const { stages } = this.#options.topology;
    const { step } = stages.find(({ step }) => step.kind === 'from' && step.input.name === row.input) as Stage;
    const problem = `"${row.input}" is declared partitioned, but Java's partitioner does not put the text of the key ${preview(row.key)} in partition ${row.partition}.`;
    const remedy = 'Remove `partitioned: true`, so that its records are shuffled. The state is kept.';
    this.#failed(step, new ThalwegError('input', problem, remedy), row);
    return false;
  }

  receive({ channel, from, rows, progress, version = 1 }: ShuffleBatch): void {
    const shuffle = this.#shuffle(channel);
    const { carries } = shuffle.channel;
    const migrate = carries && migratorOf(this.#options.topology.plan, carries, version);
    shuffle.receive(from, migrate ? rows.map((row) => carries.rewrite(row, migrate)) : rows, progress);
  }

  /** It answers from the last step, committed or not. */
  readonly inspect = (async (question: Question) =>
    (await import('../inspect/questions.ts')).answerFor(this.#options.topology, this, question)) as Inspect;

  /**
   * Takes what has been fed and received through the stages: all of them, or some, for a caller that delivers shuffle batches
   * in between. `flush` says that a commit may follow.
   */
  async step(flush: boolean, first = 0, end = this.#tasks.length): Promise<void> {
    for (let stage = first; stage < end; stage++) {
      const running = this.#runStage(stage, flush);
      if (running) await running;
    }
  }

  #runStage(number: number, flush: boolean): Promise<void> | undefined {
    const { step, head } = this.#options.topology.stages[number];
    const task = this.#tasks[number];
    this.#flushing = flush;
    if (head) {
      const shuffles = head.channels.map(({ id }) => this.#shuffle(id));
      const due = flush || task.more || shuffles.some(({ fresh }) => fresh);
      return due ? task.run(shuffles.map((shuffle) => shuffle.take())) : undefined;
    }
    const name = step.kind === 'from' ? step.input.name : '';
    const held = this.#inputs.get(name);
    if (!held || !(flush || task.more || held.fresh)) return undefined;
    this.#inputs.set(name, { rows: [], progress: held.progress, fresh: false });
    return task.run([held]);
  }

  /** The rows for each output, `late` and `rejected` too, since the last call. */
  takeOutputs(): Map<string, Row[]> {
    const outputs = this.#outputs;
    this.#outputs = new Map();
    return outputs;
  }

  /** How many rows wait for another lane. */
  rowsFor(to: number): number {
    return this.#crossing.reduce((sum, shuffle) => sum + shuffle.rowsFor(to), 0);
  }

  /** For each channel between lanes, the rows that wait for a lane and this one's progress. For itself there are no rows. */
  takeShuffleBatches(to: number): ShuffleBatch[] {
    return this.#crossing.map((shuffle) => shuffle.takeFor(to));
  }

  takeCounts(): Counts {
    const counts = this.#counts;
    this.#counts = new Counts();
    return counts;
  }

  #shuffle(id: string): Shuffle {
    const shuffle = this.#shuffles.get(id);
    if (shuffle) return shuffle;
    const problem = `Another instance sends records to the step ${id.split('/')[0]}, which this one does not have.`;
    throw new ThalwegError('state', problem, 'Run the same version of the pipeline on every instance.');
  }

  #write(output: string, rows: Row[]): void {
    if (rows.length === 0) return;
    const held = this.#outputs.get(output);
    if (held) for (const row of rows) held.push(row);
    else this.#outputs.set(output, rows);
    increase(this.#counts.written, output, rows.length);
  }

  #reject(row: Row): void {
    const { step, where, reason } = row.value as RejectedRecord;
    increase(this.#counts.rejectedAt, step, 1);
    this.#counts.rejected++;
    this.#counts.firstRejection ??= where ? `${where}: ${reason}` : reason;
    this.#write('rejected', [row]);
  }

  #late(step: string, row: Row, reason: LateRecord['reason'], watermark: number): void {
    const record: LateRecord = {
      step,
      reason,
      time: row.time,
      watermark,
      position: positionOf(row),
      ...keyAndHeadersOf(row),
      value: clone(row.value),
    };
    if (row.input === PARTIAL) record.records = row.offset;
    this.#counts.late += record.records ?? 1;
    if (reason === 'idle') this.#counts.idle += record.records ?? 1;
    this.#write('late', [childRow(row, record, '')]);
  }

  #failed(step: PlanStep, error: unknown, row: Row, during?: string): void {
    const { topology, locate } = this.#options;
    const position = positionOf(row);
    const counted = position && `input "${position.input}", partition ${position.partition}, offset ${position.offset}`;
    const where = (position && locate?.(position)) ?? counted ?? undefined;
    if (topology.onError === 'reject' && concernsRecord(error)) {
      const id = topology.plan.ids.get(step) as string;
      const record: RejectedRecord = {
        step: id,
        reason: reasonOf(error),
        position,
        where,
        ...keyAndHeadersOf(row),
        value: clone(row.value),
      };
      this.#reject(childRow(row, record, ''));
      return;
    }
    const remedy = 'Mend the function, or keep such records aside with --on-error reject.';
    throw explain(
      error,
      nameOf(topology.plan, step),
      during ?? `on ${preview(row.value)}${where ? ` (${where})` : ''}`,
      remedy,
    );
  }

  #contextFor(step: PlanStep, head: Stage['head']): StepContext {
    const { topology, store, count, signal } = this.#options;
    const id = topology.plan.ids.get(step) as string;
    // A step may tally each record, and a text that is made anew would be hashed anew.
    const tallies: Record<string, string> = {};
    return {
      id: head?.id ?? id,
      open(spec) {
        if (head?.stores.some(({ name }) => name === spec.name)) return spec.open(store, head.id);
        throw new Error(`The step ${id} opens the store ${spec.name}, which its definition does not declare.`);
      },
      durable: store.lasts,
      lane: this.index,
      lanes: count,
      laneOf: this.#laneOf,
      groups: head?.groups ?? [],
      signal,
      flushing: () => this.#flushing,
      late: (row, shortBy) => {
        this.#counts.fellShort(row.input, shortBy);
        this.#late(id, row, 'grace', row.watermark);
      },
      behind: (row, watermark, applied) => {
        const late = !(topology.inputs.get(row.input)?.neverLate ?? topology.neverLate.has(step));
        if (late && !applied) this.#late(id, row, 'idle', watermark);
        else this.#counts.delayed += row.input === PARTIAL ? row.offset : 1;
        return late;
      },
      rejects: topology.onError === 'reject',
      failed: (error, row, during) => this.#failed(step, error, row, during),
      tally: (name, by) => {
        tallies[name] ??= `${id} ${name}`;
        increase(this.#counts.tallies, tallies[name], by);
      },
      onBehalfOf: (other) => this.#contextFor(other, head),
      stopped: (error, during) => explain(error, nameOf(topology.plan, step), during),
      answerWith: (answer) => void this.indexes.set(head?.id ?? id, answer),
    };
  }
}
