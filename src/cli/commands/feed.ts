import { type Command, Option } from 'commander';
import type { FeedOptions } from '../../feed/feed.ts';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { collect, count, natural, positive, upTo } from '../arguments/flag-values.ts';
import { connectionFlags, examples, fileFlags } from '../arguments/flags.ts';
import { counted, figure, tell } from '../output/terminal.ts';
import { stopSignal } from '../signals.ts';

type FeedFlags = Flags & Omit<FeedOptions, 'signal'> & { schema?: string; input?: string };

async function feedCommand(source: string, target: string, flags: FeedFlags) {
  const stop = stopSignal();
  const [{ feed }, { outputClosed }] = await Promise.all([
    import('../../feed/feed.ts'),
    import('../../connectors/files/index.ts'),
  ]);
  const signal = AbortSignal.any([stop, outputClosed]);
  const typing =
    flags.schema && (await (await import('../actions/feed-schema.ts')).readingOf(flags.schema, target, flags));
  const { sent, rejected, seconds } = await feed(source, target, {
    ...settingsOf(flags),
    ...typing,
    signal,
    warn: tell,
  });
  const perSecond = sent / seconds;
  const rate = seconds < 0.1 ? '' : ` (${perSecond < 100 ? perSecond.toFixed(1) : figure(perSecond)} a second)`;
  tell(
    `Sent ${counted(sent, 'record')} to ${target === '-' ? 'standard output' : target} in ${seconds.toFixed(2)} s${rate}.`,
  );
  if (rejected > 0) tell(`Kept ${counted(rejected, 'bad record')} aside in ${flags.rejected}.`);
}

export function defineFeed(program: Command): void {
  const command = program
    .command('feed')
    .summary("send a file, generated data or this host's load to a topic or a file")
    .description('Send records to a topic or a file, at a set rate if you like. From file to file, it converts.')
    .argument('<source>', 'a file, folder, glob, -, s3://…, kafka:TOPIC, generate:NAME, demo:PIPELINE[/INPUT] or host')
    .argument('<target>', 'kafka:TOPIC, a file, -, s3://… or an archive')
    .optionsGroup('Pace and order:')
    .option('--rate <n>', 'records a second (default: no limit, and 1 for host)', positive)
    .addOption(
      new Option('--speed <factor>', "follow the records' own times, sped up").argParser(positive).conflicts('random'),
    )
    .option('--count <n>', 'stop after this many records', count)
    .option('--loop', 'start again at the end')
    .option('--random', 'shuffle each pass; the source is held in memory')
    .option('--seed <n>', 'the seed of --random and of generated data (default: 1)', natural)
    .optionsGroup('Records:')
    .option('--schema <pipeline>', "type cells as this pipeline's input does")
    .option('--input <name>', "which of its inputs (default: the target topic's name, or its only one)")
    .option('--set <key=value>', 'set one of its parameters (repeatable)', collect)
    .option('--key <column>', "the column that holds the message's key")
    .option('--time <column>', "the column that holds the message's time")
    .option('--stamp', 'add utc, uuid, sequence_id and index to each record')
    .option('--keyed', "files hold {key, value, headers} rows, and a topic's keys are kept")
    .option('--to-format <name>', "the target's format, where its name does not say")
    .option('--rejected <file>', 'keep bad records there, and go on')
    .action(feedCommand);
  connectionFlags(command).option('--partitions <n>', 'how many partitions a new topic gets', upTo(100_000));
  examples(
    fileFlags(command),
    'thalweg feed orders.csv kafka:orders --brokers localhost:9092 --key customer --rate 500',
    'thalweg feed orders.csv kafka:orders --brokers localhost:9092 --time ts --speed 60',
    'thalweg feed generate:events events.ndjson --count 100000',
    'thalweg feed orders.csv orders.parquet',
  );
}
