import { isAbsolute, relative } from 'node:path';
import { type Command, Option } from 'commander';
import { isLocal } from '../../connectors/schemes.ts';
import type { Contents } from '../../project/contents.ts';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { examples } from '../arguments/flags.ts';
import { print, tell } from '../output/terminal.ts';
import { inspectionFlags } from './inspect.ts';

type InitFlags = Omit<Flags, 'in'> & { from?: string; in?: string; time?: string; count?: number };

async function contentsOf(folder: string, { from, in: where, ...flags }: InitFlags): Promise<Contents> {
  const { copyOf, forInput, starter } = await import('../../project/contents.ts');
  if (where === undefined) return from === undefined ? starter() : copyOf(from);
  const { inspect, sourceOf } = await import('../actions/inspection.ts');
  const inspection = await inspect(where, settingsOf(flags));
  const { profile, faults } = inspection;
  for (const doubt of [faults[0], profile.doubt]) if (doubt) tell(`${doubt}.`, 'warn');
  const place = isLocal(where) && where !== '-' && !isAbsolute(where) ? relative(folder, where) : where;
  return forInput(place, profile, sourceOf(inspection, '    '), flags);
}

async function init(folder: string, flags: InitFlags): Promise<void> {
  const { createProject } = await import('../../project/create.ts');
  const contents = await contentsOf(folder, flags);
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
    .addOption(new Option('--in <where>', 'write a pipeline that reads this file or topic').conflicts('from'))
    .action(init);
  examples(
    inspectionFlags(command),
    'thalweg init',
    'thalweg init orders --in orders.csv',
    'thalweg init outliers --from isolation-forest',
  );
}
