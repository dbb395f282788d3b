// Follows each attempt by itself through all later rows, and then lets the first to finish have its rows.
import { copy, derived, perKey, placed, type Row, sortBy, using } from './rows.ts';

type Where = (value: unknown, sofar: object) => boolean;

interface Step {
  name: string;
  where: Where;
  times?: number | [number, number];
  next?: boolean;
  consecutive?: boolean;
  unless: Where[];
}

export function patternOf(steps: Step[] = []): any {
  const add =
    (next: boolean) =>
    (name: string, where: Where, repeats = {}) =>
      patternOf([...steps, { name, where, unless: [], ...repeats, next }]);
  const last = steps[steps.length - 1];
  const notFollowedBy = (where: Where) => patternOf(steps.with(-1, { ...last, unless: [...last.unless, where] }));
  return { steps, begin: add(false), followedBy: add(false), next: add(true), notFollowedBy };
}

const rangeOf = ({ times = 1 }: Step) => (typeof times === 'number' ? [times, times] : times);

function shown(steps: Step[], taken: Row[][]) {
  const values = (rows: Row[]) => rows.map((row) => copy(row.value));
  return Object.fromEntries(
    taken.map((rows, at) => [steps[at].name, steps[at].times ? values(rows) : values(rows)[0]]),
  );
}

/** The rows of each step, and the row at which that is known, unless it is known only when the time is up. */
function attempt(steps: Step[], [first, ...later]: Row[]): { taken: Row[][]; at?: Row } | undefined {
  if (!steps[0].where(copy(first.value), steps[0].times ? shown(steps, [[]]) : {})) return undefined;
  const taken = [[first]];
  let full = false;
  const present = () => ({ step: steps[taken.length - 1], next: steps[taken.length], own: taken[taken.length - 1] });
  const over = ({ step, next, own } = present()) =>
    !next && step.unless.length === 0 && (full || own.length === rangeOf(step)[1]);

  if (over()) return { taken, at: first };
  for (const row of later) {
    const { step, next, own } = present();
    const [enough, strict] = [own.length >= rangeOf(step)[0], step.next || step.consecutive];
    const fits = (where: Where, sofar = taken) => where(copy(row.value), shown(steps, sofar));
    if (enough && next && fits(next.where, next.times ? [...taken, []] : taken)) {
      taken.push([row]);
      full = false;
    } else if (enough && step.unless.some((where) => fits(where))) return undefined;
    else if (!full && own.length < rangeOf(step)[1] && fits(step.where)) own.push(row);
    else if ((enough && next?.next) || (!enough && strict)) return undefined;
    else if (strict) full = true;
    if (over()) return { taken, at: row };
  }
  const { step, next, own } = present();
  return !next && own.length >= rangeOf(step)[0] ? { taken } : undefined;
}

export function matched(id: string, rows: Row[], steps: Step[], within: number): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    const found = ofKey.flatMap((first, index) => {
      const end = first.time + within;
      const outcome = attempt(
        steps,
        ofKey.slice(index).filter(({ time }) => time <= end),
      );
      const when = outcome?.at ? [outcome.at.time, ofKey.indexOf(outcome.at)] : [end, Infinity];
      return outcome ? [{ ...outcome, when }] : [];
    });
    const kept: typeof found = [];
    return sortBy(found, ({ when }) => when).flatMap((match) => {
      if (kept.some(({ taken }) => taken.flat().some((row) => match.taken.flat().includes(row)))) return [];
      const index = kept.filter(({ when }) => String(when) === String(match.when)).length;
      kept.push(match);
      const value = shown(steps, match.taken);
      if (match.at) return { ...using(placed(match.at, index), ...match.taken.flat()), value, window: undefined };
      return using(derived(id, ofKey[0].key, match.when[0], undefined, value, index), ...match.taken.flat());
    });
  });
}
