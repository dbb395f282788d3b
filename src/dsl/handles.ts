// The check that tells streams, tables, models and indexes apart, and the object behind the `Index` type.

import { preview } from '../base/errors.ts';
import { misuse } from './messages.ts';
import type { HandleKind, PlanStep } from './plan.ts';
import { createStep, standFor, stepOf } from './step.ts';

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

export type StreamOf = (step: PlanStep) => object;

export function indexOf(step: PlanStep, streamOf: StreamOf): object {
  const ask = (queries: unknown) => {
    const asked = expectHandle(queries, 'stream', 'ask()');
    return streamOf(createStep({ kind: 'ask' }, [asked, step], { keyed: asked.keyed, windowing: asked.windowing }));
  };
  return standFor({ ask }, step);
}
