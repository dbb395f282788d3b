import { z } from 'zod';
import { preview, ThalwegError } from '../base/errors.ts';
import { NAME_PATTERN } from './from.ts';
import { misuse } from './messages.ts';
import type { Plan } from './plan.ts';
import { buildPlan } from './plan-builder.ts';
import type { Output } from './stream.ts';

export interface Pipeline<P = z.ZodRawShape, O = Record<string, Output | undefined>> {
  readonly name: string;
  readonly types?: { params: P; outputs: O };
}

export interface Definition {
  readonly name: string;
  readonly description?: string;
  readonly params: z.ZodRawShape;
  readonly flow: (params: Record<string, unknown>) => unknown;
}

const DEFINITIONS = new WeakMap<object, Definition>();

/**
 * `flow` only describes: it returns the pipeline's outputs by name, and nothing runs.
 * @example
 * pipeline({
 *   name: 'counts',
 *   params: { size: duration('1m') },
 *   flow: ({ size }) => ({ counts: from('events', { time: 'ts' }).window(tumbling(size)).count() }),
 * })
 */
export function pipeline<
  P extends z.ZodRawShape = Record<never, never>,
  O extends Record<string, Output | undefined> = Record<string, Output | undefined>,
>(definition: {
  name: string;
  description?: string;
  params?: P;
  flow: (params: z.infer<z.ZodObject<P>>) => O;
}): Pipeline<P, O> {
  const { name, description, params = {}, flow } = definition;
  if (typeof name !== 'string' || !NAME_PATTERN.test(name)) {
    const remedy = 'The name is also its id on Kafka: use letters, digits, dots, dashes and underscores.';
    throw misuse(`A pipeline is named ${preview(name)}.`, remedy);
  }
  if (typeof flow !== 'function') throw misuse(`${name} has no flow.`, 'Add flow: () => ({ out: from("in") }).');
  for (const [key, schema] of Object.entries<Partial<z.ZodType> | undefined>(params)) {
    if (typeof schema?.safeParse === 'function') continue;
    throw misuse(`The parameter "${key}" is no zod schema.`, 'Write it as in z.number().default(1) or duration("1m").');
  }
  const handle = Object.freeze({ name });
  DEFINITIONS.set(handle, { name, description, params, flow: flow as Definition['flow'] });
  return handle;
}

export const isPipeline = (value: unknown): value is Pipeline => DEFINITIONS.has(value as object);

export function definitionOf(handle: Pipeline<unknown, unknown>): Definition {
  const definition = DEFINITIONS.get(handle);
  if (definition) return definition;
  throw new ThalwegError('usage', `${preview(handle)} is not a pipeline.`, 'Pass what pipeline({ … }) returns.');
}

function parseParams({ name, params }: Definition, given: Readonly<Record<string, unknown>>): Record<string, unknown> {
  const known = Object.keys(params);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    const remedy = known.length > 0 ? `Its parameters are ${known.join(', ')}.` : 'It takes none.';
    throw new ThalwegError('usage', `${name} has no parameter "${unknown}".`, remedy);
  }
  const parsed = z.object(params).safeParse(given);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const key = String(issue.path[0]);
  const problem =
    given[key] === undefined
      ? `${name} needs the parameter "${key}".`
      : `The parameter "${key}" is ${preview(given[key])}: ${issue.message}.`;
  throw new ThalwegError('usage', problem, `Set it with --set ${key}=VALUE.`);
}

/** Checks the parameters, and has `flow` describe the steps for them. */
export function planOf(handle: Pipeline<unknown, unknown>, given: Readonly<Record<string, unknown>> = {}): Plan {
  const definition = definitionOf(handle);
  const params = parseParams(definition, given);
  const { name, description, flow } = definition;
  return { name, description, origin: { pipeline: handle, params: given }, params, ...buildPlan(flow(params)) };
}
