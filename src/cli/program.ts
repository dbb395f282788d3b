// Every command's file is loaded at each start, so each imports what is heavy only in its action.

import { Command } from 'commander';
import { ownManifest } from '../project/package.ts';
import { applyConfig } from './arguments/config.ts';
import { examples } from './arguments/flags.ts';
import { defineCheck } from './commands/check.ts';
import { defineFeed } from './commands/feed.ts';
import { defineInit } from './commands/init.ts';
import { defineInspect } from './commands/inspect.ts';
import { defineList } from './commands/list.ts';
import { defineModels } from './commands/models.ts';
import { defineRedrive } from './commands/redrive.ts';
import { defineReplay } from './commands/replay.ts';
import { defineReset } from './commands/reset.ts';
import { defineRun } from './commands/run.ts';
import { defineState } from './commands/state.ts';
import { defineTrain } from './commands/train.ts';
import { defineUpgradeActions } from './commands/upgrade.ts';
import { defineWhy } from './commands/why.ts';
import { tell } from './output/terminal.ts';

const COMMANDS = [
  defineRun,
  defineReplay,
  defineWhy,
  defineTrain,
  defineModels,
  defineCheck,
  defineList,
  defineInit,
  defineInspect,
  defineFeed,
  defineState,
  defineRedrive,
  defineUpgradeActions,
  defineReset,
];

/** Commander's `error: unknown option '--x'`, as a sentence like the rest. */
function usageError(text: string): void {
  const problem = text.trim().replace(/^error: (.)/, (_, first) => first.toUpperCase());
  const glob = problem.startsWith('Too many arguments') ? ' Put a glob in quotes, or the shell expands it.' : '';
  tell(`${problem}${glob}`);
}

export function createProgram(): Command {
  const program = new Command('thalweg')
    .description('Run a stream pipeline on files, on Kafka exactly once, or as a replay of history.')
    .version(ownManifest().version)
    .exitOverride()
    .configureOutput({ outputError: usageError })
    .showHelpAfterError('Add --help to see how it is called.')
    .hook('preAction', (_, command) => applyConfig(program, command));
  for (const define of COMMANDS) define(program);
  for (const command of program.commands) {
    command
      .optionsGroup('Options:')
      .option('--config <file>', 'a file of settings (default: thalweg.config.ts, if there is one)')
      .option('--verbose', 'show stack traces');
  }
  return examples(program, 'thalweg list', 'thalweg run windowed-totals --demo', 'thalweg run --help');
}
