// Back-pressure within a stage. Steps such as `flatMap` can make thousands of rows of one, so a stage that has them
// takes its rows a few at a time, and stops once they have made enough. The rest wait in the store.
import { ThalwegError } from '../../base/errors.ts';
import { type Batch, ROW_BUDGET } from '../../operators/runtime/operator.ts';
import { type Progress, UNSTARTED } from '../../operators/runtime/progress.ts';
import { ROWS, type Row } from '../../operators/runtime/row.ts';
import type { Change } from '../../state/backend.ts';
import { Fifo } from '../../state/containers/fifo.ts';
import { checkStorable, decodeValue, encodeValue } from '../../state/encoding.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { Store } from '../../state/store.ts';
import type { Stage } from '../plan/stages.ts';

const MOST_MADE = 4 * ROW_BUDGET;
const MOST_AT_ONCE = 32;

/** It is the same across edits of the stage's stateless steps, which the waiting rows have not passed yet. */
const nameOf = ({ step, head }: Stage): string => head?.id ?? `from ${step.kind === 'from' ? step.input.name : ''}`;

/** Holds, under one key, the names of the stages that have rows waiting. */
const indexIn = (store: Store): Keyspace<string[]> => store.keyspace('@backlog', 'stages');

/** Refuses an edit that has removed a stage in which rows still wait. */
export function checkBacklogs(store: Store, stages: readonly Stage[]): void {
  const orphan = indexIn(store)
    .get('')
    ?.find((name) => !stages.some((stage) => nameOf(stage) === name));
  if (orphan === undefined) return;
  const problem = `The last run stopped while records waited behind the step ${orphan}, which this run does not compute.`;
  throw new ThalwegError('state', problem, 'Run the earlier file until it has caught up, and then this one.');
}

/** Where the rows that wait behind a stage are stored. */
export const backlogPrefixesOf = (store: Store, stage: string): string[] =>
  [`rows ${stage}`, `rows ${stage}-extents`].map((name) => store.prefixOf('@backlog', name));

/** The change of the committed index for a stage that has been renamed, if rows wait behind it. */
export function renameBacklog(store: Store, former: string, stage: string): Change | undefined {
  const key = store.prefixOf('@backlog', 'stages');
  const bytes = store.backend.get(key);
  const names = bytes ? (decodeValue(bytes) as string[]) : [];
  return names.includes(former) ? [key, encodeValue(names.with(names.indexOf(former), stage), stage)] : undefined;
}

function isStorable({ value }: Row): boolean {
  try {
    checkStorable(value, '');
    return true;
  } catch {
    return false;
  }
}

export class Backlog {
  /** The rows that the stage's multiplying steps have made in the batch under way. They add to it themselves. */
  made = 0;
  readonly #name: string;
  readonly #index: Keyspace<string[]>;
  readonly #rows: Fifo<Row>;
  /** The progress as of the last time that no row waited. */
  #passed: Progress = UNSTARTED;
  #atOnce = 1;

  constructor(store: Store, stage: Stage) {
    this.#name = nameOf(stage);
    this.#index = indexIn(store);
    this.#rows = new Fifo(store, '@backlog', `rows ${this.#name}`, ROWS);
  }

  get empty(): boolean {
    return this.#rows.peek() === undefined;
  }

  /** The waiting rows and those of the batch, in small batches. Each must have passed the stage before the next is made. */
  *ration(batch: Batch): Generator<Batch, void> {
    const wasEmpty = this.empty;
    // Instances of classes may pass stateless steps, but can't wait in a store.
    const budget = batch.rows.length === 0 || isStorable(batch.rows[0]) ? MOST_MADE : Infinity;
    for (const row of batch.rows) this.#rows.push(row);
    const progress = { ...this.#passed, idle: false };
    for (this.made = 0; !this.empty && this.made < budget; ) {
      const [rows, before]: [Row[], number] = [[], this.made];
      while (rows.length < this.#atOnce && !this.empty) rows.push(this.#rows.shift() as Row);
      const taken = rows.length;
      yield { rows, progress };
      // After an edit there may be no multiplying step, and then only the rows themselves count.
      this.made = Math.max(this.made, before + taken);
      const fitting = Math.floor((taken * ROW_BUDGET) / (this.made - before));
      this.#atOnce = Math.max(1, Math.min(fitting, 2 * this.#atOnce, MOST_AT_ONCE));
    }
    if (this.empty !== wasEmpty) this.#note();
    if (this.empty) this.#passed = batch.progress;
    yield this.empty ? { ...batch, rows: [] } : { rows: [], progress, more: true };
  }

  #note(): void {
    const others = (this.#index.get('') ?? []).filter((name) => name !== this.#name);
    if (this.empty && others.length === 0) this.#index.delete('');
    else this.#index.set('', this.empty ? others : [...others, this.#name]);
  }
}
