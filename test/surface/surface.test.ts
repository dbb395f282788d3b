// What users may rely on, as reports in surface/. A difference fails. If it only adds, or corrects a wrong result,
// accept it with `npm run surface`; whatever else it takes away or changes would break a user's program or data.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { interfaceOf } from '../../src/cli/output/describe-pipeline.ts';
import { createProgram } from '../../src/cli/program.ts';
import { planOf } from '../../src/dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { METRIC_NAMES, ROUTES } from '../../src/monitor/index.ts';
import { ROOT } from '../support/root.ts';
import { typesOf } from './types.ts';

const matches = (lines: string[], report: string) =>
  expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(join(ROOT, 'surface', report));

test.each(['', 'algorithms', 'testing'])('the exports of thalweg/%s and their types', (entry) =>
  matches([typesOf(entry)], `${entry || 'thalweg'}.api.md`),
);

test('the commands and their flags', () => {
  const lines = createProgram().commands.flatMap((command) => [
    `thalweg ${command.name()} ${command.usage()}`,
    ...command.options.map(({ flags, argChoices = [] }) => `  ${flags} ${argChoices.join('|')}`.trimEnd()).sort(),
  ]);
  return matches(lines, 'commands.txt');
});

test('the routes and the metrics', () => matches([...ROUTES, ...METRIC_NAMES.toSorted()], 'monitor.txt'));

test('the inputs, outputs and parameters of the shipped pipelines', async () => {
  const pipelines = await Promise.all(shippedPipelines().map(loadPipeline));
  const lines = pipelines.flatMap((pipeline) => [
    pipeline.name,
    ...interfaceOf(pipeline, planOf(pipeline)).flatMap(([kind, rows]) =>
      rows
        .filter(([name]) => name !== 'late' && name !== 'rejected')
        .map((row) => `  ${kind.slice(0, -1).toLowerCase()} ${row.slice(0, 3).filter(Boolean).join(' | ')}`),
    ),
  ]);
  return matches(lines, 'pipelines.txt');
});

test('the versions of the stored formats', () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' }).filter((path) =>
    /\.ts$/.test(path),
  );
  const stamps = sources.flatMap((path) => {
    const code = readFileSync(join(ROOT, 'src', path), 'utf8');
    const constants = [...code.matchAll(/const (\w*(?:FORMAT|VERSION)) = '?(\d+)'?;/g)];
    const layouts = [...code.matchAll(/format: '([\w-]+)\/(\d+)'/g)];
    return [...constants, ...layouts].map(([, name, version]) => `${name} ${version}`);
  });
  return matches(stamps.sort(), 'stored-formats.txt');
});
