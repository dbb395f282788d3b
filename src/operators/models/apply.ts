import { map } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { Deque } from '../../base/deque.ts';
import { START_OF_TIME } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { cellStore, fifoStore } from '../../state/declared.ts';
import { checkStorable } from '../../state/encoding.ts';
import { recordAndVersion } from '../lineage/streams.ts';
import { broadcast, forward, type StepDefinition, statelessStep } from '../runtime/definition.ts';
import { type Head, ROW_BUDGET, type StepContext } from '../runtime/operator.ts';
import {
  firstAt,
  hasEnded,
  leastOf,
  PROGRESS,
  type Progress,
  progressAt,
  sameProgress,
  UNSTARTED,
} from '../runtime/progress.ts';
import { settled } from '../runtime/results.ts';
import { childRow, comparePoints, createRow, NEVER_LATE, ROWS, type Row } from '../runtime/row.ts';
import { mapValues } from '../stateless/map.ts';
import { spanOf } from '../windows/window-rows.ts';
import type { Version } from './fit.ts';
import { VERSION_STORES, Versions } from './versions.ts';

/**
 * Among the rows that wait for a model of `all()`, the `input` of one that holds the progress that came behind the rows
 * before it. State of format 1 has these for every model.
 */
const MARK = '@progress';

const markOf = (progress: Progress): Row =>
  createRow(PROGRESS.pack(progress), undefined, START_OF_TIME, NEVER_LATE, MARK, 0, 0, undefined);

const WAITING = fifoStore<Row>('waiting', () => 0, {
  scope: 'lane',
  codec: ROWS,
  keyOf: ({ key }) => key,
  partitionOf: ({ input, partition }) => (input === MARK ? undefined : partition),
});
const PASSED = cellStore('passed', UNSTARTED, { same: sameProgress, compare: comparePoints });
/** The greatest time that a record was scored at, and the time before which versions have been freed. */
const [SCORED, FREED] = ['scored', 'freed'].map((name) => cellStore(name, -Infinity));

const timeOf = (row: Row): number => Math.max(row.time, row.watermark);

/** The least of the times in a first-in, first-out queue. It keeps those that no later one undercuts. */
class LeastTime {
  readonly #rising = new Deque<number>();

  get value(): number {
    return this.#rising.peek() ?? Infinity;
  }

  push(time: number): void {
    while ((this.#rising.last() ?? time) > time) this.#rising.pop();
    this.#rising.push(time);
  }

  shift(time: number): void {
    if (this.#rising.peek() === time) this.#rising.shift();
  }
}

/** A value beside the model's verdict on it. */
export function verdictOn(
  value: unknown,
  { estimator }: StepOf<'fit'>,
  { input }: StepOf<'apply'>,
  version?: Version,
): object {
  const result = version ? estimator.predict(version.model, input ? input(value) : value) : estimator.unscored;
  // A result may share parts with the model.
  return { value, version: version?.name ?? null, ...clone(settled(result)) };
}

/**
 * Scores each record of port 0 with the newest version on port 1 whose window ended at or before the record's time,
 * or its partition's watermark if that is later. Records wait in the store, in the order in which they came, until no
 * such version can still arrive.
 */
function apply(context: StepContext, step: StepOf<'apply'>, fitted: StepOf<'fit'>): Head {
  const { id, groups } = context;
  const versions = new Versions(context);
  const [waiting, passed] = [context.open(WAITING), context.open(PASSED)];
  const [scored, freed] = [context.open(SCORED), context.open(FREED)];
  const always = fitted.windowing?.windows.kind === 'all';
  let marked: Progress | undefined;
  // Progress follows from the rows that wait, and not from where batches ended, so that runs at one cut agree on it.
  // All of an input may wait for a model of `all()`, so there it is kept in the store.
  const least = always ? undefined : new LeastTime();
  if (least) for (const row of waiting.scan()) if (row.input !== MARK) least.push(timeOf(row));

  const addVersion = (row: Row) => {
    const version = row.value as Version;
    const from = always ? START_OF_TIME : spanOf(row).end;
    if (from <= scored.value) context.behind(childRow(row, version.name, ''), scored.value);
    versions.add(row.key, from, version);
  };

  /** Up to what time the versions are all here. */
  const knownUntil = (models: Progress): number => {
    if (hasEnded(models)) return Infinity;
    if (always) return -Infinity;
    return models.idle && groups[0] !== groups[1] ? Infinity : models.time;
  };

  return map(([stream, models]) => {
    models.rows.forEach(addVersion);
    if (stream.rows.length > 0) checkStorable(stream.rows[0].value, id);
    for (const row of stream.rows) {
      waiting.push(row);
      least?.push(timeOf(row));
    }
    if (always && (stream.rows.length > 0 || !marked || !sameProgress(marked, stream.progress)))
      waiting.push(markOf(stream.progress));
    marked = stream.progress;

    const known = knownUntil(models.progress);
    const find = versions.finder();
    const out: Row[] = [];
    // Only a backlog is emitted in parts.
    const budget = stream.rows.length + ROW_BUDGET;
    for (let row = waiting.peek(); row && out.length < budget; row = waiting.peek()) {
      const time = timeOf(row);
      if (row.input !== MARK && time > known) break;
      waiting.shift();
      if (row.input === MARK) {
        passed.value = PROGRESS.unpack(row.value);
        continue;
      }
      least?.shift(time);
      const version = find(fitted.perKey ? row.key : undefined, always ? time : Math.max(time, freed.value));
      if (!always && time < freed.value && version) context.behind(row, freed.value);
      if (!always && time > scored.value) scored.value = time;
      try {
        row.value = verdictOn(row.value, fitted, step, version);
        out.push(row);
      } catch (error) {
        context.failed(error, row);
      }
    }

    if (least) {
      passed.value = leastOf([stream.progress, progressAt(firstAt(least.value), least.value, false)]);
      if (!hasEnded(passed.value)) freed.value = Math.max(freed.value, passed.value.time);
      versions.free(passed.value.time);
    }
    const held = waiting.peek() !== undefined;
    const progress = held ? { ...passed.value, idle: false } : passed.value;
    return { rows: out, progress, more: held && out.length >= budget };
  });
}

export const applyStep: StepDefinition<'apply'> = {
  scores: true,
  queuesByArrival: true,
  passesUpdates: true,
  passesLate: true,
  goesBy: ({ inputs }) => inputs[1].windowing?.windows,
  plan(step, planner) {
    const fitted = step.inputs[1] as StepOf<'fit'>;
    return planner.stage(step, [forward(planner.flowOf(step.inputs[0])), broadcast(planner.flowOf(fitted))], {
      stores: [WAITING, PASSED, SCORED, FREED, ...VERSION_STORES],
      lineage: () => recordAndVersion(fitted.perKey),
      meaning: ` of ${fitted.estimator.format}${fitted.perKey ? ' per key' : ''}`,
      create: (context) => apply(context, step, fitted),
    });
  },
};

export const applyPublishedStep = statelessStep<'applyPublished'>((context, { fn }) => mapValues(context, fn), {
  scores: true,
  label: () => 'apply(published)',
});
