import type { Command } from 'commander';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { count } from '../arguments/flag-values.ts';
import { connectionFlags, examples, readingFlags } from '../arguments/flags.ts';
import { print } from '../output/terminal.ts';

async function inspectCommand(where: string, flags: Flags & { time?: string; count?: number }): Promise<void> {
  const { inspect, describeInspection } = await import('../actions/inspection.ts');

  print(describeInspection(await inspect(where, settingsOf(flags))).join('\n'));
}

/** The flags of the commands that look at an input. */
export function inspectionFlags(command: Command): Command {
  command
    .option('--time <column>', 'the column that holds event time (default: guessed)')
    .option('--count <n>', 'how many records to look at (default: 10000)', count);
  readingFlags(command).option('--s3-endpoint <url>', "an S3 server other than Amazon's (or AWS_ENDPOINT_URL)");
  return connectionFlags(command);
}

export function defineInspect(program: Command): void {
  const command = program
    .command('inspect')
    .summary('show how a file or a topic is read')
    .description('Show what is decided about a file or a topic, its first records, and a from() to paste.')
    .argument('<where>', 'a file, folder, glob, -, s3://… or kafka:TOPIC')
    .action(inspectCommand);
  examples(
    inspectionFlags(command),
    'thalweg inspect orders.csv',
    'thalweg inspect kafka:orders --brokers localhost:9092 --time created_at',
  );
}
