import { type Command, InvalidArgumentError, Option } from 'commander';
import type { MessagePosition } from '../../backtest/why/message.ts';
import type { Position } from '../../base/values.ts';
import { collect, count, durationFlag } from '../arguments/flag-values.ts';
import { examples, historyFlag, kafkaFlags, parameterFlags, readingFlags } from '../arguments/flags.ts';
import { preloadRun } from '../preload.ts';
import { stopSignal } from '../signals.ts';
import type { ReplayFlags } from './replay.ts';

export type WhyFlags = ReplayFlags & {
  key?: string;
  at?: string;
  nth?: number;
  row?: MessagePosition;
  record?: Position;
  saveTest?: string | true;
};

function positionFlag(pattern: RegExp, advice: string, text: string) {
  const [, name, partition, offset] = pattern.exec(text) ?? [];
  if (name === undefined || !Number.isSafeInteger(Number(offset))) throw new InvalidArgumentError(advice);
  return { name, partition: Number(partition), offset: Number(offset) };
}

function rowFlag(text: string): MessagePosition {
  const advice =
    'Give kafka:TOPIC/PARTITION/OFFSET, as in kafka:alerts/0/1042. For a row of a file, give --key and --at.';
  const { name, ...rest } = positionFlag(/^kafka:([^/]+)\/(\d+)\/(\d+)$/, advice, text);
  return { topic: name, ...rest };
}

function recordFlag(text: string): Position {
  const advice =
    'Give INPUT/PARTITION/OFFSET, as in orders/0/1042. A file is partition 0, and its records count from 0.';
  const { name, ...rest } = positionFlag(/^(.+)\/(\d+)\/(\d+)$/, advice, text);
  return { input: name, ...rest };
}

async function why(pipeline: string, flags: WhyFlags): Promise<void> {
  const stop = stopSignal();
  preloadRun(pipeline);
  await (await import('../actions/explain.ts')).whyCommand(pipeline, flags, stop);
}

export function defineWhy(program: Command): void {
  const command = program
    .command('why')
    .summary('explain a row by the records behind it, or tell what became of a record')
    .description(
      'Replay just enough of history with tracing. It commits no offset, opens no sink and writes no output.',
    )
    .action(why)
    .optionsGroup('The question:')
    .option('--key <key>', "the row's key, as text or JSON (default: any)")
    .option('--at <time>', "the row whose window holds this time, or the key's last row up to it (default: the last)")
    .option('--nth <n>', 'which of several rows with that key and time, from 1 (default: the last)', count)
    .addOption(
      new Option('--row <kafka:topic/partition/offset>', 'the row that a live run wrote as this message')
        .argParser(rowFlag)
        .conflicts(['key', 'at', 'nth', 'record']),
    )
    .addOption(
      new Option('--record <input/partition/offset>', 'go forward: what became of this input record')
        .argParser(recordFlag)
        .conflicts(['key', 'at', 'nth']),
    )
    .option('--output <name>', 'the output that the question is about (default: as for replay)')
    .optionsGroup('The answer:')
    .option('--json', 'print it as JSON, with no list cut short')
    .addOption(new Option('--save-test [file]', 'also write it as a test (default: why.test.ts)').conflicts('models'));
  parameterFlags(command.optionsGroup('As for replay:'))
    .option(
      '--in <[name=]where>',
      'bind an input to a file, folder, glob, -, kafka:TOPIC or s3://… (repeatable)',
      collect,
    )
    .option('--models <where>', 'use the models that train published to this folder or s3://…, and fit none')
    .option('--demo', 'give the unbound inputs of a shipped pipeline generated data')
    .option('--label <field>', 'the field that holds the truth, which no model gets to see')
    .option('--from <when>', 'where the run or replay in question started: a time, -7d or offsets')
    .option('--warmup <duration>', 'how much earlier it began to build state', durationFlag)
    .option('--to <when>', 'look no further than this')
    .option('--ends <[name=]offsets>', 'read a topic only up to these offsets (repeatable)', collect)
    .addOption(
      new Option('--on-error <action>', 'what a throw in your function does (default: stop)').choices([
        'stop',
        'reject',
      ]),
    )
    .option('--s3-endpoint <url>', "an S3 server other than Amazon's (or AWS_ENDPOINT_URL)");
  examples(
    readingFlags(historyFlag(kafkaFlags(command))),
    'thalweg why my-pipeline.ts --in orders.csv --key ann --at 2024-03-01T12:00Z',
    'thalweg why my-pipeline.ts --brokers localhost:9092 --row kafka:alerts/0/1042',
    'thalweg why my-pipeline.ts --in orders.csv --record orders/0/17 --save-test',
  );
}
