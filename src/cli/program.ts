// Every command's file is loaded at each start, so each imports what is heavy only in its action.

import { Command } from 'commander';
import { ownManifest } from '../project/package.ts';
import { defineCheck } from './check.ts';
import { applyConfig } from './config.ts';
import { defineFeed } from './feed.ts';
import { examples } from './flags.ts';
import { defineInit } from './init.ts';
import { defineInspect } from './inspect.ts';
import { defineList } from './list.ts';
import { defineModels } from './models.ts';
import { defineRedrive } from './redrive.ts';
import { defineReplay } from './replay.ts';
import { defineReset } from './reset.ts';
import { defineRun } from './run.ts';
import { defineState } from './state.ts';
import { tell } from './terminal.ts';
import { defineTrain } from './train.ts';
import { defineUpgradeActions } from './upgrade.ts';
import { defineWhy } from './why.ts';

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
