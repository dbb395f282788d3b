// A test that feeds a pipeline a few records, and makes one claim. It is written only if it passes, so it is run first.
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Headers, Key } from '../base/values.ts';
import type { Pipeline } from '../dsl/pipeline.ts';
import { fileOfPipeline } from '../engine/launch/load-pipeline.ts';
import { isNearly } from '../formats/nearly.ts';
import { drive } from '../testing/drive.ts';
import { results } from '../testing/results.ts';
import { literal } from './input-source.ts';

export interface ExampleRecord {
  readonly value: unknown;
  readonly key: unknown;
  readonly headers: Headers | undefined;
  readonly timestamp: number | undefined;
  /** The record that the claim `nothing` is about. */
  readonly main: boolean;
}

/** The output has this row; a step sets a record aside; or the output is the same without the main record. */
export type Claim =
  | { readonly kind: 'row'; readonly value: unknown }
  | { readonly kind: 'late' | 'rejected'; readonly step: string }
  | { readonly kind: 'nothing' };

export interface Example {
  readonly pipeline: Pipeline;
  /** Where the test will stand. */
  readonly file: string;
  readonly title: string;
  /** Parameters and settings, as `results` takes them. */
  readonly options: object;
  /** A `stamped` input takes its times from its messages, which only `drive` can give it. */
  readonly inputs: readonly { name: string; keyed: boolean; stamped: boolean; records: readonly ExampleRecord[] }[];
  readonly output: string;
  readonly claim: Claim;
}

type Inputs = Record<string, unknown[]>;
type Message = { value: unknown; key?: Key; headers?: Headers; timestamp?: number };

/** More records than this go to a file of their own. */
const MOST_INLINE = 50;

const defined = (fields: object) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));

/** Each way to run the records, beside the code that does the same. */
const RUNNERS = {
  results: {
    run: ({ pipeline, options, output }: Example, inputs: Inputs) =>
      results(pipeline, { ...options, inputs, outputs: [output] }) as Promise<Inputs>,
    code: (output: string) => `const run = (inputs: Record<string, unknown[]>) =>
  results(pipeline, { ...options, inputs, outputs: [${literal(output)}] });`,
  },
  drive: {
    async run({ pipeline, options, output }: Example, inputs: Inputs): Promise<Inputs> {
      const driver = await drive(pipeline, options);
      for (const [input, messages] of Object.entries(inputs))
        for (const { value, ...rest } of messages as Message[]) await driver.send(input, [value], rest);
      await driver.end();
      return Object.fromEntries([output, 'late', 'rejected'].map((name) => [name, driver.take(name)]));
    },
    code: (output: string) => `async function run(inputs: Record<string, { value: unknown }[]>) {
  const driver = await drive(pipeline, options);
  for (const [input, messages] of Object.entries(inputs))
    for (const { value, ...rest } of messages) await driver.send(input, [value], rest);
  await driver.end();
  return { ${literal(output)}: driver.take(${literal(output)}), late: driver.take('late'), rejected: driver.take('rejected') };
}`,
  },
};

const member = (name: string) => (/^[a-z_]\w*$/i.test(name) ? `.${name}` : `[${literal(name)}]`);

/** The lines that make the claim, or undefined if it is false. */
async function checksOf(example: Example, inputs: Inputs, run: (inputs: Inputs) => Promise<Inputs>) {
  const { claim, output } = example;
  const outputs = await run(inputs);
  if (claim.kind === 'row') {
    const at = outputs[output].findIndex((value) => isNearly(value, claim.value));
    return at < 0 ? undefined : [`expect(outputs${member(output)}).toContainEqual(${literal(outputs[output][at])});`];
  }
  if (claim.kind !== 'nothing') {
    if (!outputs[claim.kind].some((record) => (record as { step: string }).step === claim.step)) return undefined;
    return [`expect(outputs.${claim.kind}).toContainEqual(expect.objectContaining({ step: ${literal(claim.step)} }));`];
  }
  const { name, records } = example.inputs.find((each) =>
    each.records.some(({ main }) => main),
  ) as Example['inputs'][0];
  const at = records.findIndex(({ main }) => main);
  const without = await run({ ...inputs, [name]: inputs[name].toSpliced(at, 1) });
  if (!isDeepStrictEqual(outputs[output], without[output])) return undefined;
  return [
    `const without = await run({ ...inputs, ${literal(name)}: inputs${member(name)}.toSpliced(${at}, 1) });`,
    `expect(outputs${member(output)}).toEqual(without${member(output)});`,
  ];
}

function importPath(from: string, file: string): string {
  const path = relative(dirname(resolve(from)), file).replaceAll(sep, '/');
  return literal(path.startsWith('../') ? path : `./${path}`);
}

/** Where a test's records stand if they are many. */
export const recordsFileOf = (test: string): string => `${test.replace(/(\.(test|spec))?\.[cm]?ts$/, '')}.records.ts`;

/** The texts of the test by file name, or undefined if its claim is false. */
export async function testOf(example: Example): Promise<Record<string, string> | undefined> {
  const { pipeline, file, title, options, output } = example;
  const how = example.inputs.some(({ stamped }) => stamped) ? 'drive' : 'results';
  const itemOf = ({ main: _, value, ...rest }: ExampleRecord, keyed: boolean) =>
    how === 'drive' || keyed ? { value, ...defined(rest) } : value;
  const inputs = Object.fromEntries(
    example.inputs.map(({ name, keyed, records }) => [name, records.map((each) => itemOf(each, keyed))]),
  );
  const checks = await checksOf(example, inputs, (each) => RUNNERS[how].run(example, each));
  if (!checks) return undefined;

  const lists = Object.entries(inputs).map(
    ([name, items]) => `  ${literal(name)}: [\n${items.map((item) => `    ${literal(item)},\n`).join('')}  ],\n`,
  );
  const records = `const inputs = {\n${lists.join('')}};\n`;
  const apart = Object.values(inputs).flat().length > MOST_INLINE && recordsFileOf(file);
  const { file: source, exported } = await fileOfPipeline(pipeline);
  const test = `import { ${how} } from 'thalweg/testing';
import { expect, test } from 'vitest';
import ${exported === 'default' ? 'pipeline' : `{ ${exported} as pipeline }`} from ${importPath(file, source)};
${apart ? `import { inputs } from ${literal(`./${basename(apart)}`)};\n` : `\n${records}`}
const options: object = ${literal(defined(options))};

${RUNNERS[how].code(output)}

test(${literal(title)}, async () => {
  const outputs = await run(inputs);
${checks.map((line) => `  ${line}\n`).join('')}});
`;
  return { [file]: test, ...(apart && { [apart]: `export ${records}` }) };
}
