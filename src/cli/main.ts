#!/usr/bin/env node
// Every command's file is loaded at each start, so each imports what is heavy only in its action.
import { Command, CommanderError } from 'commander';
import { ownManifest } from '../project/package.ts';
import { defineCheck } from './check.ts';
import { applyConfig } from './config.ts';
import { defineFeed } from './feed.ts';
import { examples } from './flags.ts';
import { defineInit } from './init.ts';
import { defineList } from './list.ts';
import { defineModels } from './models.ts';
import { defineReplay } from './replay.ts';
import { defineReset } from './reset.ts';
import { defineRun } from './run.ts';
import { defineState } from './state.ts';
import { tell } from './terminal.ts';
import { defineTrain } from './train.ts';

const COMMANDS = [
  defineRun,
  defineReplay,
  defineTrain,
  defineModels,
  defineCheck,
  defineList,
  defineInit,
  defineFeed,
  defineState,
  defineReset,
];

let verbose = false;

/** Commander's `error: unknown option '--x'`, as a sentence like the rest. */
function usageError(text: string): void {
  const problem = text.trim().replace(/^error: (.)/, (_, first) => first.toUpperCase());
  const glob = problem.startsWith('Too many arguments') ? ' Put a glob in quotes, or the shell expands it.' : '';
  tell(`${problem}${glob}`);
}

function createProgram(): Command {
  const program = new Command('thalweg')
    .description('Run a stream pipeline on files, on Kafka exactly once, or as a replay of history.')
    .version(ownManifest().version)
    .exitOverride()
    .configureOutput({ outputError: usageError })
    .showHelpAfterError('Add --help to see how it is called.')
    .hook('preAction', (_, command) => {
      verbose = command.opts().verbose === true;
      return applyConfig(program, command);
    });
  for (const define of COMMANDS) define(program);
  for (const command of program.commands) {
    command
      .optionsGroup('Options:')
      .option('--config <file>', 'a file of settings (default: thalweg.config.ts, if there is one)')
      .option('--verbose', 'show stack traces');
  }
  return examples(program, 'thalweg list', 'thalweg run windowed-totals --demo', 'thalweg run --help');
}

async function fail(error: unknown): Promise<number> {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const { describeFailure, exitCodeOf } = await import('./failure.ts');
  tell(describeFailure(error, verbose));
  return exitCodeOf(error);
}

/** A timer or a socket that a user's file left open must not keep a finished command alive. */
async function exit(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit(code);
}

// A reader that goes away, as `head` does, is no failure. An output learns of other faults from its own writes.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.on('uncaughtException', (error) => void fail(error).then(exit));

const code = await createProgram()
  .parseAsync()
  .then(() => Number(process.exitCode ?? 0), fail);
await exit(code);
