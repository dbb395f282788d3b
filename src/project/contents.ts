// What a new project holds: the starter, or a copy of a shipped pipeline, each with a test and sample inputs.
import { readFileSync } from 'node:fs';
import { ThalwegError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import { planOf } from '../dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../engine/launch/load-pipeline.ts';
import { basketEncoder } from '../formats/lines.ts';
import type { FileSettings } from '../formats/settings.ts';
import { demoOf } from '../generators/catalogue.ts';
import type { Demo } from '../generators/demo.ts';
import { payments } from '../generators/payments.ts';
import { results } from '../testing/results.ts';
import { type inputSource, literal } from './input-source.ts';
import { inPackage } from './package.ts';
import type { Profile } from './profile.ts';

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

/** The settings that say how a file is written. The input itself holds its `timeFormat`. */
const DIALECT = 'format columns skipRows encoding escape delimiter decimal timeZone repeatedHour dateOrder'.split(' ');

const shellWord = (word: string) => (/^[\w./:,=@-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

/** A pipeline that counts the records of the input at `where`, and a test on its first ones. */
export function forInput(
  where: string,
  { timing, values }: Profile,
  { name, call, imports }: ReturnType<typeof inputSource>,
  given: FileSettings,
): Contents {
  const [windows, size] = timing ? ['tumbling', "'1h'"] : ['all', ''];
  const declared = Object.entries({ ...given, dateOrder: timing?.dateOrder ?? given.dateOrder });
  const settings = Object.fromEntries(declared.filter(([key, value]) => DIALECT.includes(key) && value !== undefined));
  const hasSettings = Object.keys(settings).length > 0;
  const pipeline = `import { ${[...imports, 'pipeline', windows].sort().join(', ')} } from 'thalweg';

export default pipeline({
  name: ${literal(`${name}-counts`)},
  flow: () => ({
    counts: ${call}
      .window(${windows}(${size}))
      .count({ name: 'counted' })
      .map(${timing ? '(count, { window }) => ({ ...window, count })' : '(count) => ({ count })'}),
  }),
});
`;
  const first = values.slice(0, 3);
  const test = `import { results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import pipeline from './pipeline.ts';
${hasSettings ? "import settings from './thalweg.config.ts';\n" : ''}
const records = [
${first.map((value) => `  ${literal(value)},\n`).join('')}];

test('counts each record once', async () => {
  const { counts } = await results(pipeline, { ${hasSettings ? '...settings, ' : ''}inputs: { ${literal(name)}: records } });
  expect(counts.reduce((sum, { count }) => sum + count, 0)).toBe(${first.length});
});
`;
  const config = `import type { Config } from 'thalweg';\n\nexport default ${literal(settings)} satisfies Config;\n`;
  return {
    files: { 'pipeline.ts': pipeline, 'pipeline.test.ts': test, ...(hasSettings && { 'thalweg.config.ts': config }) },
    run: `pipeline.ts --in ${shellWord(where)}`,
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
  const json = (value: unknown) => JSON.stringify(value, null, 2).replaceAll('\n', '\n  ');
  return `import { replay } from 'thalweg';
import { expect, test } from 'vitest';
import pipeline from './pipeline.ts';

test('gives the known ${output} on the sample', async () => {
  const run = replay(pipeline, ${json(options)});
  const rows = [];
  for await (const row of run.output('${output}')) rows.push(row);

  expect(rows).toHaveLength(${rows.length});
  expect(rows).toContainEqual(${json(rows.at(-1))});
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
