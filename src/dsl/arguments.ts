// Checks of what a pipeline hands to the DSL, for the mistakes that types can't catch or plain JavaScript lets by.
import { toMillis } from '../base/duration.ts';
import { preview } from '../base/errors.ts';
import { ignore, misuse } from './messages.ts';
import type { AnyAggregator, CallLimits, Migration, PlanStep, StepOf } from './plan.ts';
import type { Calls, Named, Versioned } from './stream.ts';
import { describeWindows } from './windows.ts';

export function anyFunction<F>(fn: F, what: string): F {
  if (typeof fn !== 'function') throw misuse(`${what} needs a function, but got ${preview(fn)}.`, 'Pass a function.');
  return fn;
}

export function syncFunction<F>(fn: F, what: string): F {
  if (/^Async/.test((anyFunction(fn, what) as object).constructor.name)) {
    throw misuse(
      `${what} was given an async function, and would not wait for it.`,
      'Read from other systems in mapAsync(), and write to them with sink().',
    );
  }
  return fn;
}

export function withMethods<T>(object: T, methods: readonly string[], what: string): T {
  for (const method of methods) {
    const fn = (object as Record<string, unknown> | undefined)?.[method];
    if (typeof fn === 'function') syncFunction(fn, `${method} of ${what}`);
    else throw misuse(`What ${what} got has no ${method}().`, `Pass an object with ${methods.join(', ')}.`);
  }
  return object;
}

export const aggregatorOf = (given: AnyAggregator, what: string): AnyAggregator =>
  withMethods(given, ['create', 'add', 'merge', 'result'], what);

export function trailingFields(given: Record<string, unknown>): StepOf<'trailing'>['fields'] {
  const example = "Write it as in trailing({ n: ['10m', count()] }).";
  const fields = Object.entries(given ?? {}).map(([name, field]) => {
    const what = `the field "${name}" of trailing()`;
    if (name === 'value') throw misuse('A field of trailing() is named "value", as the record is.', 'Rename it.');
    if (!Array.isArray(field)) throw misuse(`What ${what} got should be a length and an aggregator.`, example);
    const length = toMillis(field[0], `The length of ${what}`);
    if (length === 0) throw misuse(`The length of ${what} is 0.`, 'Give at least 1ms.');
    return { name, length, aggregator: aggregatorOf(field[1], what) };
  });
  if (fields.length === 0) throw misuse('trailing() has no field.', example);
  return fields;
}

export function wholeNumber(value: number, least: number, what: string): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw misuse(`${what} is ${preview(value)}.`, `Give a whole number${least > -Infinity ? ` from ${least} up` : ''}.`);
}

export function fractionOf(value: number, what: string): number {
  if (typeof value === 'number' && value >= 0 && value <= 1) return value;
  throw misuse(`The fraction of ${what} is ${preview(value)}.`, 'Give a number from 0 to 1.');
}

/** The names among a step's options, all others of which are unknown. */
export function named({ name, renamedFrom, ...others }: Named = {}, what: string): Named {
  ignore(others, what);
  return { name, renamedFrom };
}

/** Like `named`, for a step whose state can be migrated. */
export function versioned(
  { version = 1, migrate, ...others }: Versioned<unknown> = {},
  what: string,
): Named & { migration: Migration } {
  wholeNumber(version, 1, `The version of ${what}`);
  if (migrate !== undefined) syncFunction(migrate, `\`migrate\` of ${what}`);
  if (migrate && version === 1) {
    throw misuse(`${what} has a migrate, which is never called at version 1.`, 'Add version: 2.');
  }
  return { ...named(others, what), migration: { version, migrate } };
}

export function seedOf({ seed = 1, ...others }: { seed?: number } = {}, what: string): number {
  ignore(others, what);
  return wholeNumber(seed, -Infinity, 'The seed');
}

export function limitsOf({ timeout = '30s', retries = 0, ...others }: Calls = {}, what: string): CallLimits {
  ignore(others, what);
  return {
    timeout: toMillis(timeout, `The timeout of ${what}`),
    retries: wholeNumber(retries, 0, `The retries of ${what}`),
  };
}

export function requireKey(step: PlanStep, what: string): void {
  if (!step.keyed) throw misuse(`${what} needs a key, but its stream has none.`, 'Call keyBy() before it.');
}

export function requireFinalWindows(step: PlanStep, what: string): void {
  if (!step.windowing) {
    throw misuse(`${what} needs a window.`, 'Call window() before it; window(all()) takes a whole input.');
  }
  if (step.windowing.emit === 'updates') {
    throw misuse(`${what} sees only closed windows.`, "Remove emit: 'updates' from the window before it.");
  }
}

export function requireSameWindows(a: PlanStep, b: PlanStep, what: string): void {
  const [first, second] = [a, b].map((step) =>
    step.windowing ? describeWindows(step.windowing.windows) : 'no window',
  );
  if (first === second) return;
  throw misuse(`${what} brings together ${first} and ${second}.`, 'Give both the same window(), or unwindow() both.');
}
