import { preview } from '../base/errors.ts';
import { misuse, siteOf, takeWarnings } from './messages.ts';
import type { HandleKind, Migration, Operation, PlanStep, Windowing } from './plan.ts';

let serial = 0;

export interface Shape {
  readonly name?: string;
  readonly renamedFrom?: string;
  readonly migration?: Migration;
  readonly handle?: HandleKind;
  readonly keyed: boolean;
  readonly windowing?: Windowing;
}

export function createStep(operation: Operation, inputs: readonly PlanStep[], shape: Shape): PlanStep {
  const { name, renamedFrom, handle = 'stream' } = shape;
  for (const each of [name, renamedFrom]) {
    if (each === undefined || (typeof each === 'string' && /^[\p{L}\p{N}][\p{L}\p{N}_. -]*$/u.test(each))) continue;
    throw misuse(`A step is named ${preview(each)}.`, 'Use letters, digits, spaces, dots, dashes and underscores.');
  }
  if (renamedFrom !== undefined && name === undefined) {
    throw misuse(`A step is renamed from "${renamedFrom}", but has no name.`, 'Add its new name.');
  }
  // Reading a stack is slow with source maps, so the site is worked out only for a message.
  const trace = new Error();
  const step = { ...operation, ...shape, inputs, handle, serial: serial++, warnings: takeWarnings() };
  return Object.freeze(Object.defineProperty(step, 'site', { get: () => siteOf(trace.stack) }));
}

const STEPS = new WeakMap<object, PlanStep>();

/** Ties a stream, table, model, index or output to its step, out of the user's sight. */
export function standFor<T extends object>(handle: T, step: PlanStep): T {
  STEPS.set(handle, step);
  return handle;
}

export const stepOf = (handle: unknown): PlanStep | undefined => STEPS.get(handle as object);
