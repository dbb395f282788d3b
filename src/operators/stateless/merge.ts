import { map, tap } from 'rxjs';
import { forward, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { acrossPorts } from '../runtime/progress.ts';
import { comparePlaces, compareRows, DERIVED, placeOf, type Row } from '../runtime/row.ts';

/** The order in which a partition is read. Results of windows and timers have none but the total one. */
function compareArrival(a: Row, b: Row): number {
  if (a.input !== b.input) return a.input < b.input ? -1 : 1;
  if (a.input >= DERIVED) return compareRows(a, b);
  return a.partition - b.partition || a.offset - b.offset || comparePlaces(a, b);
}

/**
 * The records of all ports. Branches that part and meet again within a stage come out in the order in which they
 * parted: the total order if that stage is `sorted`, and otherwise that of their partition.
 */
function merge(context: StepContext, sorted: boolean): Head {
  return map((ports) => {
    ports.forEach(({ rows }, port) => {
      for (const row of rows) row.place += placeOf(port);
    });
    const filled = ports.filter(({ rows }) => rows.length > 0).map(({ rows }) => rows);
    const rows = filled.length === 1 ? filled[0] : filled.flat().sort(sorted ? compareRows : compareArrival);
    const progress = acrossPorts(
      ports.map((port) => port.progress),
      context.groups,
    );
    return { rows, progress };
  });
}

export const mergeStep: StepDefinition<'merge'> = {
  stateless: true,
  meets: true,
  places: () => 1,
  plan(step, planner) {
    const flows = planner.meeting(step);
    const sorted = flows.every(({ local }) => !local);
    return planner.stage(step, flows.map(forward), { create: (context) => merge(context, sorted) });
  },
};

/**
 * Lengthens places by `count` parts that sort before every index. Where streams meet, their places are given the same
 * number of parts: if one were the start of another, adding an index to both could reverse their order.
 */
export function padPlaces(count: number): Pipe {
  const padding = '_'.repeat(count);
  return tap(({ rows }) => {
    for (const row of rows) row.place += padding;
  });
}
