// The patterns of `match`: their types, and the object that builds one.
import { preview } from '../base/errors.ts';
import { syncFunction, wholeNumber } from './arguments.ts';
import { ignore, misuse } from './messages.ts';
import type { Condition, PatternStep } from './plan.ts';

export interface Repeats {
  /** How many records the step takes: exactly, or from and to. @example pattern.begin('tries', () => true, { times: [3, 5] }) */
  times: number | readonly [least: number, most: number];
  /** No other record may come between them. @example pattern.begin('tries', () => true, { times: 3, consecutive: true }) */
  consecutive?: boolean;
}

/** `sofar` has what the earlier steps have taken, and what this one has if it repeats. */
type Where<V, M> = (value: V, sofar: M) => boolean;
type With<M, Name extends string, Taken> = M & { [N in Name]: Taken };

/** `M` is what a match looks like: each step's record by its name, or its records if it repeats. */
export interface Matches<M> {
  readonly matches?: M;
}

export interface PatternStart<V> {
  /** Each record that fits starts an attempt. @example pattern.begin('failures', (login) => !login.ok, { times: 3 }) */
  begin<Name extends string>(name: Name, where: (value: V) => boolean): Pattern<V, With<unknown, Name, V>>;
  begin<Name extends string>(
    name: Name,
    where: Where<V, With<unknown, Name, V[]>>,
    repeats: Repeats,
  ): Pattern<V, With<unknown, Name, V[]>>;
}

export interface Pattern<V, M> extends Matches<M> {
  /**
   * Takes the first record that fits, and skips those that don't.
   * @example pattern.begin('first', () => true).followedBy('moved', (login, { first }) => login.ip !== first.ip)
   */
  followedBy<Name extends string>(name: Name, where: Where<V, M>): Pattern<V, With<M, Name, V>>;
  followedBy<Name extends string>(
    name: Name,
    where: Where<V, With<M, Name, V[]>>,
    repeats: Repeats,
  ): Pattern<V, With<M, Name, V[]>>;
  /**
   * Takes the key's very next record, and ends the attempt if that does not fit. Its repeats are consecutive.
   * @example pattern.begin('failure', (login) => !login.ok).next('success', (login) => login.ok)
   */
  next<Name extends string>(name: Name, where: Where<V, M>): Pattern<V, With<M, Name, V>>;
  next<Name extends string>(
    name: Name,
    where: Where<V, With<M, Name, V[]>>,
    repeats: Pick<Repeats, 'times'>,
  ): Pattern<V, With<M, Name, V[]>>;
  /**
   * Ends the attempt if such a record comes before the next step's. At the pattern's end, a match waits until `within` is over.
   * @example pattern.begin('failure', (login) => !login.ok).notFollowedBy((login) => login.ok)
   */
  notFollowedBy(where: Where<V, M>): Pattern<V, M>;
}

const STEPS = new WeakMap<object, readonly PatternStep[]>();

function stepOf(method: string, name: string, where: Condition, repeats: Partial<Repeats> = {}): PatternStep {
  const { times, consecutive = false, ...others } = repeats;
  ignore(others, `${method}()`);
  if (typeof name !== 'string') throw misuse(`A step of a pattern is named ${preview(name)}.`, 'Give its name first.');
  const [least, most] = typeof times === 'object' ? times : [times ?? 1, times ?? 1];
  const what = `\`times\` of the step "${name}"`;
  const adjacent = method === 'next';
  const counts = {
    least: wholeNumber(least, 1, what),
    most: wholeNumber(most, least, what),
    list: times !== undefined,
  };
  return {
    name,
    where: syncFunction(where, `${method}()`),
    ...counts,
    adjacent,
    consecutive: adjacent || consecutive,
    unless: [],
  };
}

function patternOf(steps: readonly PatternStep[]): object {
  const adding = (method: string) => (name: string, where: Condition, repeats?: Repeats) => {
    if (steps.some((step) => step.name === name))
      throw misuse(`Two steps of a pattern are named "${name}".`, 'Rename one.');
    return patternOf([...steps, stepOf(method, name, where, repeats)]);
  };
  if (steps.length === 0) return { begin: adding('begin') };
  const last = steps[steps.length - 1];
  const pattern = {
    followedBy: adding('followedBy'),
    next: adding('next'),
    notFollowedBy: (where: Condition) =>
      patternOf(steps.with(-1, { ...last, unless: [...last.unless, syncFunction(where, 'notFollowedBy()')] })),
  };
  STEPS.set(pattern, steps);
  return pattern;
}

/** The steps of the pattern that a user's function builds. */
export function patternSteps(build: (start: object) => object): readonly PatternStep[] {
  const steps = STEPS.get(syncFunction(build, 'match()')(patternOf([])));
  if (steps) return steps;
  throw misuse(
    'The function of match() returned no pattern.',
    "Write it as in (pattern) => pattern.begin('first', fits).",
  );
}
