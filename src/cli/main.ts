#!/usr/bin/env node
import { CommanderError } from 'commander';
import { keepSecrets } from './arguments/secrets.ts';
import { tell } from './output/terminal.ts';
import { createProgram } from './program.ts';
import { afterStop } from './signals.ts';

let verbose = false;

async function fail(error: unknown): Promise<number> {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const { describeFailure, exitCodeOf } = await import('./output/failure.ts');
  tell(describeFailure(error, verbose), 'error', { code: (error as { code?: unknown } | undefined)?.code });
  return exitCodeOf(error);
}

/** A timer or a socket that a user's file left open must not keep a finished command alive. */
async function exit(code: number): Promise<never> {
  const flushed = [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done)));
  await Promise.race([Promise.all(flushed), afterStop()]);
  process.exit(code);
}

// A reader that goes away, as `head` does, is no failure. An output learns of other faults from its own writes.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.on('uncaughtException', (error) => void fail(error).then(exit));

const code = await createProgram()
  .hook('preSubcommand', (_, command) => void command.on('option:verbose', () => (verbose = true)))
  .hook('preAction', async (_, command) => {
    keepSecrets(command.opts(), process.env);
    // Not at once: after a change of V8's flags, Node has to compile its own modules anew.
    setTimeout(async () => (await import('../state/budget.ts')).limitGarbage(command.opts().memory), 1000).unref();
    if (command.opts().logFormat === 'json') (await import('./output/json-log.ts')).logAsJson();
  })
  .parseAsync()
  .then(() => Number(process.exitCode ?? 0), fail);
await exit(code);
