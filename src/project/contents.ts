// What a new project holds: the starter, or a copy of a shipped pipeline, each with a test and sample inputs.
import { readFileSync } from 'node:fs';
import { ThalwegError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { planOf } from '../dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../engine/launch/load-pipeline.ts';
import { basketEncoder } from '../formats/lines.ts';
import { demoOf } from '../generators/catalogue.ts';
import type { Demo } from '../generators/demo.ts';
import { payments } from '../generators/payments.ts';
import { results } from '../testing/results.ts';
import { inPackage } from './package.ts';

export interface Contents {
  /** Texts by file name. */
  readonly files: Record<string, string>;
  /** The arguments of `thalweg run` that show the pipeline on its sample. */
  readonly run: string;
}

const SEED = 1;

export const packaged = (path: string): string => readFileSync(inPackage(path), 'utf8');
const lines = (rows: readonly unknown[]) => rows.map((row) => `${row}\n`).join('');

export function starter(): Contents {
  const rows = [...payments(SEED, 3000)];
  return {
    files: {
      'pipeline.ts': packaged('starter/pipeline.ts'),
      'pipeline.test.ts': packaged('starter/pipeline.test.ts'),
      'payments.csv': lines([Object.keys(rows[0]), ...rows.map(Object.values)]),
    },
    run: 'pipeline.ts --in payments.csv',
  };
}

function sampleOf(
  input: string,
  format: string | undefined,
  records: readonly unknown[],
): [name: string, text: string] {
  if (format === 'text') return [`${input}.txt`, lines(records)];
  if (format === 'baskets') return [`${input}.dat`, basketEncoder().encode(records) as string];
  return [`${input}.ndjson`, lines(records.map((record) => JSON.stringify(record)))];
}

/** A test that holds the pipeline to what it gives today, so that an edit shows what it changes. */
function testOf(output: string, options: object, rows: readonly unknown[]): string {
  const literal = (value: unknown) => JSON.stringify(value, null, 2).replaceAll('\n', '\n  ');
  return `import { replay } from 'thalweg';
import { expect, test } from 'vitest';
import pipeline from './pipeline.ts';

test('gives the known ${output} on the sample', async () => {
  const run = replay(pipeline, ${literal(options)});
  const rows = [];
  for await (const row of run.output('${output}')) rows.push(row);

  expect(rows).toHaveLength(${rows.length});
  expect(rows).toContainEqual(${literal(rows.at(-1))});
}, 60_000);
`;
}

export async function copyOf(name: string): Promise<Contents> {
  if (!shippedPipelines().includes(name)) {
    const remedy = `${didYouMean(name, shippedPipelines())}Give a name that "thalweg list" shows.`;
    throw new ThalwegError('usage', `"${name}" is no shipped pipeline.`, remedy);
  }
  const pipeline = await loadPipeline(name);
  const { params = {}, inputs: generators, output: shown } = (await demoOf(name)) as Demo;
  const plan = planOf(pipeline, params);
  const [first] = plan.outputs.keys();
  const output = shown ?? first;

  const records = Object.entries(generators).map(([input, generate]) => [input, [...generate(SEED)]] as const);
  const samples = records.map(([input, all]) => [input, ...sampleOf(input, plan.inputs.get(input)?.format?.kind, all)]);
  const inputs = Object.fromEntries(samples.map(([input, file]) => [input, file]));
  const rows = (await results(pipeline, { params, inputs: Object.fromEntries(records), outputs: [output] }))[output];

  const flags = [
    ...Object.entries(inputs).map(([input, file]) => `--in ${input}=${file}`),
    ...Object.entries(params).map(([key, value]) => `--set ${key}=${value}`),
    ...(output === first ? [] : [`--out ${output}=-`]),
  ];
  return {
    files: {
      'pipeline.ts': packaged(`pipelines/${name}.ts`),
      'pipeline.test.ts': testOf(output, { params, inputs }, rows),
      ...Object.fromEntries(samples.map(([, file, text]) => [file, text])),
    },
    run: `pipeline.ts ${flags.join(' ')}`,
  };
}
