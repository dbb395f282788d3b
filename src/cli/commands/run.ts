import { type Command, Option } from 'commander';
import type { Flags } from '../arguments/config.ts';
import { count, durationFlag, natural } from '../arguments/flag-values.ts';
import { engineFlags, examples, fileFlags, historyFlag, kafkaFlags, pipelineFlags } from '../arguments/flags.ts';
import { preloadRun } from '../preload.ts';
import { stopSignal } from '../signals.ts';
import { upgradeFlags } from './upgrade.ts';

async function run(pipeline: string, { watch, ...flags }: Flags & { watch?: boolean }): Promise<void> {
  if (watch) return (await import('../watch/watch.ts')).runWatched(pipeline, flags);
  const stop = stopSignal();
  preloadRun(pipeline);
  await (await import('../actions/execute.ts')).runCommand(pipeline, flags, stop);
}

export function defineRun(program: Command): void {
  const command = program
    .command('run')
    .summary('run a pipeline on files or on Kafka')
    .description('Run a pipeline until its inputs end, or until it is stopped.')
    .action(run);
  engineFlags(pipelineFlags(command))
    .option('--state <dir>', 'where state lives; a file run resumes from it')
    .option('--watch', 'on files, run again at each save, and show which rows changed');
  historyFlag(kafkaFlags(command))
    .option('--until-end', "stop at the topics' present ends, leaving open windows for the next run")
    .option('--from <when>', 'where a new application starts: latest, a time, -7d, offset:1000 or 0:1000,1:1200')
    .option('--warmup <duration>', 'start reading this much earlier, to build state without output', durationFlag)
    .option('--lanes <n>', "how many lanes share the work (default: the widest input's partitions)", count)
    .option('--standby <n>', "how many other instances keep a warm copy of each lane's state (default: 0)", natural)
    .addOption(
      new Option('--on-gap <action>', 'what to do where retention deleted unread input (default: stop)').choices([
        'stop',
        'skip',
      ]),
    )
    .option('--idle <duration>', 'how long a silent partition holds the others back (default: 30s)', durationFlag)
    .option('--idle-advance', 'let the clock close windows while every partition is idle');
  examples(
    fileFlags(upgradeFlags(command)),
    'thalweg run windowed-totals --demo',
    'thalweg run windowed-totals --in events.csv --set size=5m --out totals.parquet',
    'thalweg run my-pipeline.ts --brokers localhost:9092 --in kafka:orders --out kafka:totals',
  );
}
