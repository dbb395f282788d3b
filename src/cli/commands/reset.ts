import type { Command } from 'commander';
import type { Flags } from '../arguments/config.ts';
import { examples, kafkaFlags } from '../arguments/flags.ts';

async function reset(pipeline: string | undefined, flags: Flags & { yes?: boolean }): Promise<void> {
  await (await import('../actions/clear-application.ts')).clearApplication(pipeline, flags);
}

export function defineReset(program: Command): void {
  const command = program
    .command('reset')
    .summary("clear an application's state, so that its next run starts from the beginning")
    .description(
      'Say what state an application has, and delete it once that is confirmed. Inputs and outputs are never deleted.',
    )
    .argument('[pipeline]', 'a file or a shipped name, whose name is the default of --app')
    .option('--state <dir>', 'the state directory')
    .option('-y, --yes', 'delete without asking')
    .action(reset);
  examples(
    kafkaFlags(command),
    'thalweg reset word-count --state state',
    'thalweg reset --app orders --brokers localhost:9092 --yes',
  );
}
