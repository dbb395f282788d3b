import type { Command } from 'commander';
import { examples } from '../arguments/flags.ts';
import { aligned, print } from '../output/terminal.ts';

async function list({ json }: { json?: boolean }): Promise<void> {
  const { loadPipeline, shippedPipelines } = await import('../../engine/launch/load-pipeline.ts');
  const { definitionOf } = await import('../../dsl/pipeline.ts');
  const pipelines = await Promise.all(shippedPipelines().map(loadPipeline));
  const rows = pipelines.map(definitionOf).map(({ name, description = '' }) => ({ name, description }));
  if (json) return print(JSON.stringify(rows));
  print(aligned(rows.map(({ name, description }) => [name, description])).join('\n'));
  print('\nSee one at work with "thalweg run NAME --demo", and its parameters with "thalweg check NAME".');
}

export function defineList(program: Command): void {
  const command = program
    .command('list')
    .description('List the pipelines that come with Thalweg.')
    .summary('list the shipped pipelines')
    .option('--json', 'print a JSON array')
    .action(list);
  examples(command, 'thalweg list');
}
