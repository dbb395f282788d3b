// From an input record to what became of it.
import { ThalwegError } from '../../base/errors.ts';
import { END_OF_TIME, type Position } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { type Reach, reachOf } from '../../engine/history/reach.ts';
import { latestOf } from '../../engine/history/seek.ts';
import type { RejectedRecord } from '../../engine/runtime/output/side-records.ts';
import { type Row, slotOf } from '../../operators/runtime/row.ts';
import { comparePositions, type InputRecord, recordsUpTo, spellPosition } from './records.ts';
import { ALL_TIMES, type Replays, type Times } from './replays.ts';
import { compareTraced, type ShownRow, type StepTrace, shownRow, stepTraces } from './steps.ts';
import type { Change, Fate, Traced } from './traced-operator.ts';

type Waiting = { readonly kind: 'waiting'; readonly until: number; readonly watermark: number };

/** What a step did with the rows that rest on the record, other than pass them on. */
export type Outcome = (Fate | Waiting) & {
  readonly step: string;
  readonly site?: string;
  /** Whether the first of them is the record itself, and no later row or result that it has a part in. */
  readonly own: boolean;
  /** A record that its input rejects has none. */
  readonly rows: readonly ShownRow[];
  readonly state?: Change;
};

export interface RecordAnswer {
  readonly output: string;
  readonly record: InputRecord;
  /** The output's rows that rest on it. One that is `pending` would come out if the topics ended now. */
  readonly rows: readonly (ShownRow & { readonly own: boolean; readonly pending?: true })[];
  readonly outcomes: readonly Outcome[];
  readonly steps: readonly StepTrace[];
  readonly notes: readonly string[];
}

/** The first thing that became of the record: a row of the output, or a row with a fate. */
export interface FirstEnd {
  readonly times: Times;
  readonly trail: Traced | undefined;
  readonly fate?: Fate & { readonly step: string };
}

/** How many offsets before a record are read, to tell where the watermark stood. */
const NEIGHBOURS = 256;

/** The record, last in a list of those right before it. */
export async function withNeighbours(replays: Replays, position: Position, count = NEIGHBOURS): Promise<InputRecord[]> {
  const { input, partition, offset } = position;
  const { partitions, description } = replays.logOf(input);
  if (!partitions.includes(partition)) {
    const problem = `${description} has no partition ${partition}.`;
    throw new ThalwegError('usage', problem, `It has ${partitions.join(', ')}. A file is partition 0.`);
  }
  const records = await recordsUpTo(replays, position, offset - count);
  if (records.at(-1)?.offset === offset) return records;
  const nearest = records.length > 0 ? ` The last one before it is ${spellPosition(records[records.length - 1])}.` : '';
  throw new ThalwegError(
    'usage',
    `There is no record ${spellPosition(position)} in ${description}.${nearest}`,
    "A file's offsets count its records from 0. In a topic, a transaction's marker has an offset too.",
  );
}

/** All that a replay has seen of the rows that rest on one record. */
class Descendants {
  readonly trails: Traced[] = [];
  readonly outputs: Traced[] = [];
  readonly fates: { step: PlanStep; trail: Traced; fate: Fate }[] = [];
  readonly states = new Map<PlanStep, Change>();
  refusal: RejectedRecord | undefined;

  static async of(replays: Replays, position: Position, times: Times): Promise<Descendants> {
    const seen = new Descendants();
    const watched = new Set<string>();
    const isIt = (row: Row) => comparePositions(row, position) === 0;
    const noteRefusal = (row: Row) => {
      if (isIt(row) && seen.trails.length === 0) seen.refusal = { ...(row.value as RejectedRecord) };
    };
    await replays.trace(
      times,
      {
        follows: isIt,
        watches: ({ stage }, row) => (row?.followed && !watched.has(stage) && watched.add(stage) ? row : undefined),
        onRow: (row) => seen.trails.push(row),
        onOutput: (row) => seen.outputs.push(row),
        onFate: (step, trail, fate) => seen.fates.push({ step, trail, fate }),
        onState: (step, state) => seen.states.set(step, state),
      },
      { add: noteRefusal },
    );
    return seen;
  }

  get found(): boolean {
    return this.trails.length > 0 || this.refusal !== undefined;
  }
}

/** Of a running result, only the last row of each key and window does not depend on the batches. */
function withoutReplaced(replays: Replays, trails: readonly Traced[]): Traced[] {
  const nameOf = (row: Traced) =>
    replays.running.includes(row.step) ? `${row.results} ${slotOf(row.key, row.window)}` : row;
  return [...new Map(trails.map((row) => [nameOf(row), row])).values()];
}

/** The rows that came out only because the replay ended, and those made of them. */
function pendingAmong(trails: readonly Traced[], watermark: number): { first: Traced[]; all: Set<unknown> } {
  const [first, all] = [[] as Traced[], new Set<unknown>()];
  for (const row of trails) {
    const due = row.how?.due ?? -Infinity;
    const inherits = row.sources.some((source) =>
      all.has(source && 'rows' in source ? source.rows[source.to - 1] : source),
    );
    if (!inherits && (due < watermark || due >= END_OF_TIME - 1)) continue;
    if (!inherits) first.push(row);
    all.add(row);
  }
  return { first, all };
}

export async function explainRecord(replays: Replays, position: Position): Promise<[RecordAnswer, FirstEnd]> {
  const neighbours = await withNeighbours(replays, position);
  const record = neighbours[neighbours.length - 1];
  const { back, ahead } = reachOf(replays.job.topology).get(position.input) as Reach;
  const latest = latestOf(neighbours.map(({ time }) => time));
  const own = Number.isNaN(record.time) ? latest : record.time;
  // A record of an input that is read whole, such as one that a model learns from, bears on rows of any time.
  const isBounded = replays.cutsStart && latest > -Infinity && !replays.job.topology.inputs.get(position.input)?.first;
  const from = replays.reachesStragglers(position.input) ? -Infinity : own - ahead;
  let times = isBounded ? { from, to: latest + back + 1 } : ALL_TIMES;
  let seen = await Descendants.of(replays, position, times);
  if (!seen.found && times !== ALL_TIMES) {
    times = ALL_TIMES;
    seen = await Descendants.of(replays, position, times);
  }
  if (!seen.found) {
    const problem = `The record ${spellPosition(position)} lies outside the range that is replayed.`;
    throw new ThalwegError('usage', problem, 'Widen --from and --to, or leave them out.');
  }

  const watermark = await replays.watermark();
  const pending = pendingAmong(seen.trails, watermark);
  const isOwn = (row: Traced) => comparePositions(row, position) === 0;
  const ownFirst = (a: Traced, b: Traced) => Number(isOwn(b)) - Number(isOwn(a)) || compareTraced(a, b);
  const fates = seen.fates.toSorted((a, b) => ownFirst(a.trail, b.trail));
  const waits = pending.first.map((trail) => {
    const fate: Waiting = { kind: 'waiting', until: (trail.how?.due as number) + 1, watermark };
    return { step: trail.step, trail, fate };
  });

  const outcomes = new Map<string, Outcome & { rows: ShownRow[] }>();
  for (const { step, trail, fate } of [...waits, ...fates.filter(({ trail }) => !pending.all.has(trail))]) {
    const [id, state] = [replays.idOf(step), fate.kind === 'kept' ? seen.states.get(step) : undefined];
    const outcome = outcomes.get(`${id} ${fate.kind}`) ?? {
      step: id,
      site: replays.siteOf(step),
      ...fate,
      own: isOwn(trail),
      rows: [],
      state,
    };
    outcome.rows.push(shownRow(trail));
    outcomes.set(`${id} ${fate.kind}`, outcome);
  }
  const refusal = seen.refusal && ({ step: position.input, kind: 'rejected', reason: seen.refusal.reason } as const);
  const outputs = withoutReplaced(replays, seen.outputs).sort(ownFirst);
  const answer: RecordAnswer = {
    output: replays.output,
    record,
    rows: outputs.map((row) => ({ ...shownRow(row), own: isOwn(row), ...(pending.all.has(row) && { pending: true }) })),
    outcomes: refusal ? [{ ...refusal, own: true, rows: [] }] : [...outcomes.values()],
    steps: stepTraces(replays, withoutReplaced(replays, seen.trails), 'first', (step) => seen.states.get(step)),
    notes: replays.warnings,
  };

  const [row, ending] = [outputs.at(0), fates.at(0)];
  if (!ending || (row && ownFirst(row, ending.trail) <= 0)) return [answer, { times, trail: row, fate: refusal }];
  return [answer, { times, trail: ending.trail, fate: { ...ending.fate, step: replays.idOf(ending.step) } }];
}
