// Traced rows, arranged by the steps of the pipeline.
import type { Key, Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { operatorOf } from '../../operators/registry.ts';
import { compareRows, type Row } from '../../operators/runtime/row.ts';
import type { Replays } from './replays.ts';
import { Walk } from './sources.ts';
import type { Change, Traced } from './traced-operator.ts';

export interface ShownRow {
  readonly key: Key | null;
  readonly time: number;
  readonly window?: Span;
  readonly value: unknown;
  /** Such as "found no partner". */
  readonly remark?: string;
}

export interface StepTrace {
  readonly step: string;
  readonly label: string;
  /** Where the pipeline's file creates it. */
  readonly site?: string;
  /** In the order of time. */
  readonly rows: readonly ShownRow[];
  /** Its key's state around one row: the last of `rows`, or going forward, the first. Null is no state. */
  readonly state?: Change;
  /** The version of the model that scored that row. */
  readonly version?: string | null;
}

export const compareTraced = (a: Traced, b: Traced): number => compareRows(a as unknown as Row, b as unknown as Row);

export function shownRow({ key, time, window, value, how }: Traced): ShownRow {
  return { key: key ?? null, time, ...(window && { window }), value, ...(how?.remark && { remark: how.remark }) };
}

/** Whether it is an input record, as it entered the pipeline. */
export const isRecord = ({ sources }: Traced): boolean => sources.length === 0;

/** The nearest rows behind one that are results of another step, in order. */
function inputsOf(row: Traced): Traced[] {
  const [found, walk, inputs] = [new Set([row]), new Walk(), [] as Traced[]];
  for (const each of found) {
    if (each !== row && each.step !== row.step && each.results.length > 0) inputs.push(each);
    else walk.through(each.sources, (source) => found.add(source as Traced));
  }
  return inputs.sort(compareTraced);
}

/** The state of a step that tells it from the values behind a result. */
export function foldedState(step: PlanStep, row: Traced): Change | undefined {
  const { states } = operatorOf(step);
  try {
    return states?.(
      step,
      inputsOf(row).map(({ value }) => value),
    );
  } catch {
    // A run never asks for the result of a window's first rows alone, so the user's function may refuse it.
    return undefined;
  }
}

/** `focus` picks the row whose state and model are shown. Steps without a row are left out. */
export function stepTraces(
  replays: Replays,
  trails: Iterable<Traced>,
  focus: 'first' | 'last',
  stateOf: (step: PlanStep, row: Traced) => Change | undefined,
): StepTrace[] {
  const byId = new Map(replays.steps.map((step) => [replays.idOf(step), [] as Traced[]]));
  for (const trail of trails) for (const id of trail.results) byId.get(id)?.push(trail);
  return replays.steps.flatMap((step) => {
    const { label, scores, shown } = operatorOf(step);
    const own = (byId.get(replays.idOf(step)) as Traced[]).sort(compareTraced);
    const row = own.at(focus === 'first' ? 0 : -1);
    if (!row) return [];
    const state = stateOf(step, row);
    return {
      step: replays.idOf(step),
      label: label?.(step) ?? step.kind,
      site: replays.siteOf(step),
      rows: own.map((each) => shownRow(shown ? { ...each, value: shown(each.value) } : each)),
      ...(state && { state }),
      ...(scores && { version: (row.value as { version?: string | null }).version ?? null }),
    };
  });
}
