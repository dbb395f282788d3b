import type { Command } from 'commander';
import { examples } from './flags.ts';
import { print } from './terminal.ts';

async function init(folder: string, { from }: { from?: string }): Promise<void> {
  const { copyOf, starter } = await import('../project/contents.ts');
  const { createProject } = await import('../project/create.ts');
  const contents = from === undefined ? starter() : await copyOf(from);
  const written = createProject(folder, contents);
  const steps = ['npm install', 'npm test', `npx thalweg run ${contents.run}`];
  print(`Wrote ${written.join(', ')} and package.json. Next${folder === '.' ? '' : `, in ${folder}`}:\n`);
  for (const step of steps) print(`  ${step}`);
}

export function defineInit(program: Command): void {
  const command = program
    .command('init')
    .summary('start a project')
    .description('Start a project with a pipeline, its test and a sample input. No file is replaced.')
    .argument('[folder]', 'where to put it', '.')
    .option('--from <name>', 'copy a shipped pipeline to edit, with the data of its demo')
    .action(init);
  examples(command, 'thalweg init', 'thalweg init outliers --from isolation-forest');
}
