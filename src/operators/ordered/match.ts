// Patterns of events. Each record that fits the first step starts an attempt, which takes the first records that fit and
// never branches: "skip till next match" in Agrawal, Diao, Gyllstrom and Immerman (2008). A record is in one match at most.

import { clone } from '../../base/clone.ts';
import { formatDuration } from '../../base/duration.ts';
import type { Condition, PatternStep, StepOf } from '../../dsl/plan.ts';
import type { Timer } from '../../state/containers/timers.ts';
import { timerStore, valuesStore } from '../../state/declared.ts';
import { keyText } from '../../state/keys.ts';
import { rowsMatched } from '../lineage/streams.ts';
import { inOrderByKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { childRow, DERIVED, derivedRow, placeOf } from '../runtime/row.ts';

interface Attempt {
  readonly start: number;
  /** For each step so far, the numbers of its records. */
  readonly taken: number[][];
  /** The last of those steps takes no more, since another record came between. */
  closed: boolean;
}

/** A key's attempts, oldest first, and the records that they hold, by number. */
interface Attempts {
  open: Attempt[];
  records: Record<number, unknown>;
  count: number;
}

type Move = 'advance' | 'repeat' | 'close' | 'skip' | 'fail';

const ATTEMPTS = valuesStore<Attempts>('state');
const TIMERS = timerStore();

/** What an attempt does with a record. `fits` asks a condition, which sees the steps up to and including `through`. */
function moveOf(
  steps: readonly PatternStep[],
  { taken, closed }: Attempt,
  fits: (where: Condition, through: number) => boolean,
): Move {
  const at = taken.length - 1;
  const [step, next] = [steps[at], steps.at(at + 1)];
  const [enough, room] = [taken[at].length >= step.least, taken[at].length < step.most && !closed];
  if (enough && next && fits(next.where, next.list ? at + 1 : at)) return 'advance';
  if (enough && step.unless.some((where) => fits(where, at))) return 'fail';
  if (room && fits(step.where, at)) return 'repeat';
  if (enough ? next?.adjacent : step.consecutive) return 'fail';
  return room && step.consecutive ? 'close' : 'skip';
}

function match(context: StepContext, { steps, within, limit }: StepOf<'match'>): Head {
  const [keys, timers] = [context.open(ATTEMPTS), context.open(TIMERS)];
  const last = steps[steps.length - 1];
  const atLast = ({ taken }: Attempt): number => taken[steps.length - 1]?.length ?? 0;
  const isComplete = (attempt: Attempt) =>
    last.unless.length === 0 && (attempt.closed ? atLast(attempt) > 0 : atLast(attempt) === last.most);

  function takenBy({ records }: Attempts, taken: readonly number[][], at: number): unknown {
    const values = (taken[at] ?? []).map((number) => clone(records[number]));
    return steps[at].list ? values : values[0];
  }

  /** Asks conditions about one record. One that does not look at `sofar` is asked once, for all attempts. */
  function judge(attempts: Attempts, value: unknown) {
    const verdicts = new Map<Condition, boolean>();
    return (taken: readonly number[][], where: Condition, through: number): boolean => {
      const known = verdicts.get(where);
      if (known !== undefined) return known;
      let looked = false;
      const sofar = {};
      for (let at = 0; at <= through; at++) {
        const get = () => {
          looked = true;
          return takenBy(attempts, taken, at);
        };
        Object.defineProperty(sofar, steps[at].name, { enumerable: true, get });
      }
      const verdict = Boolean(settled(where(clone(value), sofar)));
      if (!looked && through >= 0) verdicts.set(where, verdict);
      return verdict;
    };
  }

  /** Takes out the attempts that are `done`, oldest first, with all that share a record with one. Returns their matches. */
  function finish(attempts: Attempts, done: (attempt: Attempt) => boolean): unknown[] {
    const matches: unknown[] = [];
    for (let found = attempts.open.find(done); found; found = attempts.open.find(done)) {
      const { taken } = found;
      const used = new Set(taken.flat());
      context.trace?.note([...used]);
      matches.push(Object.fromEntries(steps.map(({ name }, at) => [name, takenBy(attempts, taken, at)])));
      attempts.open = attempts.open.filter((other) => !other.taken.some((list) => list.some((each) => used.has(each))));
    }
    return matches;
  }

  /** Keeps only the records that some attempt holds, if any may have been `freed`. */
  function save(name: string, attempts: Attempts, freed: boolean): void {
    if (attempts.open.length === 0) {
      keys.delete(name);
      return;
    }
    if (freed) {
      const held = attempts.open.flatMap(({ taken }) => taken.flat());
      attempts.records = Object.fromEntries(held.map((number) => [number, attempts.records[number]]));
    }
    keys.set(name, attempts);
  }

  return ordered(context, {
    onRow(row, out) {
      const name = keyText(row.key);
      const attempts = keys.get(name) ?? { open: [], records: {}, count: 0 };
      // Every condition is asked before anything changes, so that a throw leaves no trace.
      const fits = judge(attempts, row.value);
      const moves = attempts.open.map((each) =>
        moveOf(steps, each, (where, through) => fits(each.taken, where, through)),
      );
      const begins = fits([], steps[0].where, steps[0].list ? 0 : -1);
      if (!begins && moves.every((move) => move === 'skip')) return;

      const number = attempts.count++;
      if (begins || moves.includes('advance') || moves.includes('repeat')) attempts.records[number] = row.value;
      attempts.open = attempts.open.filter((attempt, index) => {
        const move = moves[index];
        if (move === 'advance') attempt.taken.push([]);
        if (move === 'advance' || move === 'repeat') attempt.taken[attempt.taken.length - 1].push(number);
        if (move !== 'skip') attempt.closed = move === 'close';
        return move !== 'fail';
      });
      if (begins) {
        attempts.open.push({ start: row.time, taken: [[number]], closed: false });
        timers.push({ time: row.time + within, key: row.key, rank: 0 });
      }
      finish(attempts, isComplete).forEach((value, index) => {
        out.push(Object.assign(childRow(row, value, placeOf(index)), { window: undefined }));
      });
      if (attempts.open.length > limit) {
        attempts.open.shift();
        context.tally('given up', 1);
      }
      save(name, attempts, attempts.open.length < moves.length + Number(begins));
    },
    nextTimer: () => timers.peek()?.time,
    onTimer(out) {
      const { time, key } = timers.shift() as Timer;
      const name = keyText(key);
      const attempts = keys.get(name);
      const isOver = ({ start }: Attempt) => start + within <= time;
      if (!attempts?.open.some(isOver)) return;
      finish(attempts, (attempt) => isOver(attempt) && atLast(attempt) >= last.least).forEach((value, index) => {
        out.push(derivedRow(DERIVED + context.id, value, key, time, name + placeOf(index)));
      });
      attempts.open = attempts.open.filter((attempt) => !isOver(attempt));
      save(name, attempts, true);
    },
  });
}

const outlineOf = ({ steps }: StepOf<'match'>): string =>
  steps.map(({ name, least, most, list }) => (list ? `${name} × ${least}..${most}` : name)).join(', ');

export const matchStep: StepDefinition<'match'> = {
  plan: (step, planner) =>
    inOrderByKey(match, {
      stores: [ATTEMPTS, TIMERS],
      lineage(_, context) {
        const keys = context.open(ATTEMPTS);
        return rowsMatched((name) => keys.read(name)?.count ?? 0);
      },
      meaning: ` of ${outlineOf(step)} within ${formatDuration(step.within)}`,
    })(step, planner),
  label: (step) => `match(${outlineOf(step)})`,
  places: () => 1,
  measuresTime: () => true,
  // Whether a record is still free depends on the matches before it, and those on the ones before them.
  reach: ({ within }) => ({ back: within, unbounded: true }),
  warning: (tally, { limit }) =>
    tally('given up') > 0
      ? `gave up its oldest attempt ${tally('given up').toLocaleString('en')} times, since a key had more than ${limit} under way. If matches are missing, raise \`limit\`, or use a finer key.`
      : undefined,
};
