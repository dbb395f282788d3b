import { preview } from '../base/errors.ts';
import { misuse, siteOf, takeWarnings } from './messages.ts';
import type { HandleKind, Operation, PlanStep, Windowing } from './plan.ts';

let serial = 0;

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
  const step = { ...operation, inputs, name, handle, keyed, windowing, serial: serial++, warnings: takeWarnings() };
  return Object.freeze(Object.defineProperty(step, 'site', { get: () => siteOf(trace.stack) }));
}

const STEPS = new WeakMap<object, PlanStep>();

/** Ties a stream, table, model, index or output to its step, out of the user's sight. */
export function standFor<T extends object>(handle: T, step: PlanStep): T {
  STEPS.set(handle, step);
  return handle;
}

export const stepOf = (handle: unknown): PlanStep | undefined => STEPS.get(handle as object);
