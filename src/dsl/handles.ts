// What a stream can turn into that is no stream: tables and indexes, and the checks that tell them apart.

import { preview } from '../base/errors.ts';
import { syncFunction } from './arguments.ts';
import type { HandleKind, PlanStep, StepOf } from './plan.ts';
import { createStep, misuse, standFor, stepOf } from './step.ts';
import type { Named } from './stream.ts';

const WAYS: Record<HandleKind, string> = {
  stream: 'Streams come from from(), and from a table by toStream().',
  table: 'Make one with keyBy() and toTable().',
  model: 'Make one with window() and fit().',
  index: 'Make one with index().',
  output: 'Return a stream, or what to() or sink() gives.',
};

export function expectHandle(handle: unknown, kind: HandleKind, what: string): PlanStep {
  const step = stepOf(handle);
  if (step && step.handle === kind) return step;
  const found = step ? `the result of ${step.kind}()` : preview(handle);
  throw misuse(`${what} needs a ${kind}, but got ${found}.`, WAYS[kind]);
}

type Joiner = StepOf<'joinTables'>['fn'];
type StreamOf = (step: PlanStep) => object;

export function tableOf(step: PlanStep, streamOf: StreamOf): object {
  const joiner = (what: string, keepLeft: boolean) => (other: unknown, fn: Joiner, options?: Named) => {
    const inputs = [step, expectHandle(other, 'table', `${what} of a table`)];
    const operation = { kind: 'joinTables', fn: syncFunction(fn, what), keepLeft } as const;
    return tableOf(createStep(operation, inputs, { name: options?.name, keyed: true, handle: 'table' }), streamOf);
  };
  const table = {
    join: joiner('join()', false),
    leftJoin: joiner('leftJoin()', true),
    toStream: () => streamOf(createStep({ kind: 'toStream' }, [step], { keyed: true })),
    changes: () => streamOf(createStep({ kind: 'changes' }, [step], { keyed: true })),
  };
  return standFor(table, step);
}

export function indexOf(step: PlanStep, streamOf: StreamOf): object {
  const ask = (queries: unknown) => {
    const asked = expectHandle(queries, 'stream', 'ask()');
    return streamOf(createStep({ kind: 'ask' }, [asked, step], { keyed: asked.keyed, windowing: asked.windowing }));
  };
  return standFor({ ask }, step);
}
