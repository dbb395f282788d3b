import { z } from 'zod';
import { formatDuration } from '../../base/duration.ts';
import { preview } from '../../base/errors.ts';
import { definitionOf, type Pipeline } from '../../dsl/pipeline.ts';
import type { InputSpec, Plan, PlanStep } from '../../dsl/plan.ts';
import { describePlan } from '../../engine/inspect/describe-plan.ts';
import { aligned } from './terminal.ts';

type JsonSchema = z.core.JSONSchema.JSONSchema;

const jsonSchemaOf = (schema: z.ZodType): JsonSchema => z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });

const TYPES: Record<string, string> = { string: 'text', integer: 'whole number', boolean: 'true|false' };

function typeOf(schema: unknown): string {
  const { format, enum: choices, const: only, anyOf, oneOf, type, items } = (schema ?? {}) as JsonSchema;
  if (format === 'duration') return 'duration';
  if (choices || only !== undefined) return (choices ?? [only]).join('|');
  const alternatives = anyOf ?? oneOf;
  if (alternatives) return [...new Set(alternatives.map(typeOf))].join(' or ');
  if (type === 'array') return `list of ${typeOf(items)}`;
  return type === undefined
    ? 'any'
    : [type]
        .flat()
        .map((each) => TYPES[each] ?? each)
        .join(' or ');
}

function parameterRow(name: string, schema: z.ZodType, value: unknown): string[] {
  const json = jsonSchemaOf(schema);
  const type = typeOf(json);
  const plain = typeof value === 'string' || Array.isArray(value) ? String(value) : preview(value, 40);
  const shown = type === 'duration' && typeof value === 'number' ? formatDuration(value) : plain;
  return [name, value === undefined ? '-' : shown, type, schema.description ?? json.description ?? ''];
}

function inputRow({ name, schema, format, time, grace, optional }: InputSpec): string[] {
  const fields = Object.keys((schema && jsonSchemaOf(schema).properties) ?? {});
  const facts = [
    fields.length > 0 && `{${fields.join(', ')}}`,
    format?.kind,
    optional && 'optional',
    time !== undefined && `time from ${typeof time === 'string' ? `"${time}"` : 'a function'}`,
    grace !== undefined && `grace ${formatDuration(grace)}`,
  ];
  return [name, facts.filter(Boolean).join(', ')];
}

function outputRow([name, step]: [string, PlanStep], index: number): string[] {
  const facts = [
    index === 0 && 'the default',
    step.kind === 'sink' && 'a sink',
    step.kind === 'to' && step.writing.route && 'routed',
  ];
  return [name, facts.filter(Boolean).join(', ')];
}

type Section = [title: string, rows: string[][]];

/** What a caller sees of a pipeline. A parameter's row is its name, value, type and description. */
export function interfaceOf(pipeline: Pipeline, plan: Plan): Section[] {
  const params = Object.entries(definitionOf(pipeline).params);
  const sides = [
    ['late', 'records that came too late'],
    ['rejected', 'records that could not be read'],
  ];
  return [
    ['Inputs', [...plan.inputs.values()].map(inputRow)],
    ['Outputs', [...[...plan.outputs].map(outputRow), ...sides]],
    ['Parameters', params.map(([name, schema]) => parameterRow(name, schema as z.ZodType, plan.params[name]))],
  ];
}

export function describePipeline(pipeline: Pipeline, plan: Plan): string {
  const steps = describePlan(plan).split('\n');
  const sections: Section[] = [...interfaceOf(pipeline, plan), ['Plan', steps.map((line) => [line])]];
  const texts = sections
    .filter(([, rows]) => rows.length > 0)
    .map(([title, rows]) => [title, ...aligned(rows, '  ')].join('\n'));
  return [plan.description ? `${plan.name}: ${plan.description}` : plan.name, ...texts].join('\n\n');
}
