import { fileURLToPath } from 'node:url';
import { preview, ThalwegError } from '../base/errors.ts';
import type { HandleKind, Operation, PlanStep, Windowing } from './plan.ts';

const OWN_FOLDER = fileURLToPath(new URL('.', import.meta.url));
let serial = 0;

/** The first `file:line` of a stack that is outside the DSL. */
function siteOf(stack: string | undefined): string | undefined {
  for (const line of stack?.split('\n').slice(1) ?? []) {
    const [, where, number] = /(?:\(|at )((?:file:|\/|[A-Za-z]:\\).*?):(\d+):\d+\)?$/.exec(line) ?? [];
    if (where === undefined) continue;
    const file = where.startsWith('file:') ? fileURLToPath(where) : where;
    if (!file.startsWith(OWN_FOLDER)) return `${file}:${number}`;
  }
  return undefined;
}

export interface Shape {
  readonly name?: string;
  readonly handle?: HandleKind;
  readonly keyed: boolean;
  readonly windowing?: Windowing;
}

export function createStep(operation: Operation, inputs: readonly PlanStep[], shape: Shape): PlanStep {
  const { name, handle = 'stream', keyed, windowing } = shape;
  if (name !== undefined && (typeof name !== 'string' || !/^[\p{L}\p{N}][\p{L}\p{N}_. -]*$/u.test(name))) {
    throw misuse(`A step is named ${preview(name)}.`, 'Use letters, digits, spaces, dots, dashes and underscores.');
  }
  // Reading a stack is slow with source maps, so the site is worked out only for a message.
  const trace = new Error();
  const step = { ...operation, inputs, name, handle, keyed, windowing, serial: serial++ };
  return Object.freeze(Object.defineProperty(step, 'site', { get: () => siteOf(trace.stack) }));
}

/** The error for a wrong use of the DSL, at the line of the pipeline file that is running now. */
export function misuse(problem: string, remedy: string): ThalwegError {
  const site = siteOf(new Error().stack);
  return new ThalwegError('pipeline', site ? `${site}: ${problem}` : problem, remedy);
}

const STEPS = new WeakMap<object, PlanStep>();

/** Ties a stream, table, model, index or output to its step, out of the user's sight. */
export function standFor<T extends object>(handle: T, step: PlanStep): T {
  STEPS.set(handle, step);
  return handle;
}

export const stepOf = (handle: unknown): PlanStep | undefined => STEPS.get(handle as object);
