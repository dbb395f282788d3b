// From a row of an output to the records behind it.
import { END_OF_TIME, type Key, type Span } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { isoTime } from '../../formats/time/time.ts';
import { slotOf } from '../../operators/runtime/row.ts';
import { lengthOf } from '../../operators/windows/window.ts';
import { Choice, holds } from './choice.ts';
import { type InputRecord, recordsAt } from './records.ts';
import { ALL_TIMES, type Replays, type Times } from './replays.ts';
import { ancestorsOf } from './sources.ts';
import { compareTraced, foldedState, isRecord, type StepTrace, stepTraces } from './steps.ts';
import type { Observer, Traced } from './traced-operator.ts';

export interface RowQuestion {
  readonly wants?: (key: Key | undefined) => boolean;
  /** The default is the end of history. */
  readonly at?: number;
  readonly nth?: number;
  /** Only a row with such a value will do. */
  readonly accepts?: (value: unknown) => boolean;
  /** Only a row of just that time will do. */
  readonly exactly?: boolean;
}

export interface RowAnswer {
  readonly output: string;
  readonly row: unknown;
  readonly key: Key | null;
  readonly time: number;
  readonly window?: Span;
  readonly records: readonly InputRecord[];
  readonly steps: readonly StepTrace[];
  /** The ids of the steps whose state reaches back without limit. */
  readonly unbounded: readonly string[];
  /** How many rows the question could mean, this one included. */
  readonly ties: number;
  /** The message that was asked about has another value. */
  readonly differs?: true;
  readonly notes: readonly string[];
}

interface Search extends Times {
  /** A running result is taken as of this time. */
  readonly asOf: number;
}

/** How many lengths of a window a search goes beyond the time that is asked for, at its first try and the later ones. */
const STRIDES = [1, 32, 1024, Infinity];
const SHORTEST_STRIDE = 60_000;
/** The states around so many rows of the very time that is asked for are copied at once, which spares a second replay. */
const EARLY_COPIES = 32;

async function choose(replays: Replays, question: RowQuestion, search: Search, watches: Observer['watches']) {
  const { wants, at = Infinity, nth, accepts, exactly } = question;
  const choice = new Choice(at, replays.widened(search), nth);
  const offer = (row: Traced) => {
    if ((!exactly || row.time === at) && (accepts?.(row.value) ?? true)) choice.offer(row);
  };
  // Which earlier results of a running step come out depends on the batches, so only the last of each counts.
  const [running, latest] = [replays.running.at(-1), new Map<string, Traced>()];
  await replays.trace(search, {
    wants,
    watches,
    follows: () => true,
    cut: running && { step: running.inputs[0], time: search.asOf },
    onOutput: running ? (row) => latest.set(slotOf(row.key, row.window), row) : offer,
  });
  latest.forEach(offer);
  return choice;
}

/** Replays a little around the time, and more only where that leaves the row in doubt. */
async function find(replays: Replays, question: RowQuestion): Promise<{ choice: Choice; search: Search }> {
  const { at = Infinity, exactly } = question;
  const windows = replays.last.windowing?.windows;
  // A record is in time until its window closes, even where a later step takes it out of that window again.
  const length = Math.max(...replays.steps.map(({ windowing }) => (windowing ? lengthOf(windowing.windows) : 0)));
  const stride = (tries: number) => (tries === 0 ? length : STRIDES[tries] * Math.max(length, SHORTEST_STRIDE));
  const whole = replays.widened(ALL_TIMES);
  for (let [back, ahead, asOf] = [0, 0, at]; ; ) {
    const search = { from: at < Infinity ? at - stride(back) : -Infinity, to: at + 1 + stride(ahead), asOf };
    const { from, to } = replays.widened(search);
    let copies = EARLY_COPIES;
    const choice = await choose(replays, question, search, (_, row) =>
      row?.time === at && copies-- > 0 ? row : undefined,
    );
    const { row } = choice;
    if (choice.cutShort && to < whole.to) ahead++;
    else if (replays.hasStragglers && row?.time !== at && to < whole.to) ahead = STRIDES.length - 1;
    else if (replays.running.length > 0 && windows && !exactly && asOf < Infinity && !(row && holds(row, at)))
      asOf = Infinity;
    else if (choice.ties === 0 && !exactly && from > whole.from) back++;
    else return { choice, search };
  }
}

/** For each step that has a state to show, the last row among these that one of its turns gave. */
function lastTurns(trails: Iterable<Traced>): Map<PlanStep, Traced> {
  const last = new Map<PlanStep, Traced>();
  for (const trail of trails) {
    const known = last.get(trail.step);
    if (trail.how?.moment && (!known || compareTraced(trail, known) > 0)) last.set(trail.step, trail);
  }
  return last;
}

/** States can be large, so they are copied in a second replay, which knows the few turns that matter. */
async function withStates(replays: Replays, question: RowQuestion, search: Search, row: Traced): Promise<Set<Traced>> {
  const trails = ancestorsOf([row]);
  const turns = [...lastTurns(trails).values()];
  if (turns.every(({ how }) => how?.state)) return trails;
  const again = await choose(replays, question, search, ({ stage, at }) =>
    turns.find(({ how }) => how?.moment?.stage === stage && how.moment.at === at),
  );
  return ancestorsOf([again.row ?? row]);
}

/** It gives the number of rows at that time if there is no `nth` one, and so 0 if there is no row at all. */
export async function explainRow(replays: Replays, question: RowQuestion): Promise<RowAnswer | number> {
  const { choice, search } = await find(replays, question);
  const { row, ties } = choice;
  if (!row) return ties;
  const trails = await withStates(replays, question, search, row);
  const [turns, watermark] = [lastTurns(trails), await replays.watermark()];
  const notes = replays.warnings;
  if (question.at && row.time === 0 && ties > 1 && !replays.cutsEnd)
    notes.push('The pipeline reads no time from these records, so --at chooses nothing. Ask with --record or --nth.');
  if ([...trails].some(({ how: { due = -Infinity } = {} }) => due >= watermark && due < END_OF_TIME - 1))
    notes.push(`A live run has not written this row yet, since its watermark is at ${isoTime(watermark)}.`);
  return {
    output: replays.output,
    row: row.value,
    key: row.key ?? null,
    time: row.time,
    window: row.window,
    records: await recordsAt(replays, [...trails].filter(isRecord)),
    steps: stepTraces(replays, trails, 'last', (step, last) => turns.get(step)?.how?.state ?? foldedState(step, last)),
    unbounded: replays.unbounded,
    ties,
    notes,
  };
}
