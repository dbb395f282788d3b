import { type Command, Option } from 'commander';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { collect } from '../arguments/flag-values.ts';
import { connectionFlags, examples } from '../arguments/flags.ts';
import { print } from '../output/terminal.ts';

export const rebuildFlag = (command: Command): Command =>
  command.option('--rebuild <step>', "compute this step's state again from the inputs (repeatable)", collect);

export function upgradeFlags(command: Command): Command {
  const about = 'replace the running or stored version, on the same outputs; "hold" waits for "thalweg promote"';
  return rebuildFlag(
    command.optionsGroup('Upgrades:').addOption(new Option('--upgrade [mode]', about).choices(['hold', 'rollback'])),
  ).option('--partial-history', 'rebuild even if retention has removed history that it needs');
}

function defineAction(program: Command, name: 'promote' | 'abort', summary: string): void {
  const command = program
    .command(name)
    .summary(summary)
    .description(`${summary[0].toUpperCase()}${summary.slice(1)}.`)
    .requiredOption('--app <id>', "the application's id")
    .action(async (flags: Flags & { app: string }) => {
      const { withKafka } = await import('../../engine/local/topic-run.ts');
      const actions = await import('../../engine/kafka/generations/commands.ts');
      print(
        await withKafka({ settings: settingsOf(flags), log: () => {} }, (kafka) => actions[name](kafka, flags.app)),
      );
    });
  examples(connectionFlags(command), `thalweg ${name} --app orders --brokers localhost:9092`);
}

export function defineUpgradeActions(program: Command): void {
  defineAction(program, 'promote', 'let an upgrade that is held take over from the live generation');
  defineAction(program, 'abort', 'end an upgrade that has not taken over, and delete its generation');
}
