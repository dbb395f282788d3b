import type { Command } from 'commander';
import type { Flags } from './config.ts';
import { engineFlags, examples, fileFlags, kafkaFlags, pipelineFlags } from './flags.ts';
import { preloadRun } from './preload.ts';
import { stopSignal } from './signals.ts';

async function replay(pipeline: string, flags: Flags): Promise<void> {
  const stop = stopSignal();
  preloadRun(pipeline);
  await (await import('./execute.ts')).execute('replay', pipeline, flags, stop);
}

export function defineReplay(program: Command): void {
  const command = program
    .command('replay')
    .summary('run a pipeline on history, leaving the live application alone')
    .description(
      'Run a pipeline on topics, archives or files in throw-away state. It commits no offset and opens no sink.',
    )
    .action(replay);
  examples(
    fileFlags(kafkaFlags(engineFlags(pipelineFlags(command)))),
    'thalweg replay windowed-totals --brokers localhost:9092 --in kafka:events --set size=5m',
    'thalweg replay my-pipeline.ts --in archive/2024-03-01 --out totals.csv',
  );
}
