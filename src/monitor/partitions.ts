import type { RunView } from '../engine/inspect/probe.ts';
import type { PartitionStatus } from '../engine/launch/run.ts';
import type { InputPartition } from '../engine/runtime/input-partition.ts';
import { hasEnded } from '../operators/runtime/progress.ts';

export function partitionStatus({ scheduler }: RunView, source: InputPartition): PartitionStatus {
  const { input, partition, nextOffset: offset = 0, lag, timed, watermark } = source;
  const { progress } = scheduler.standingOf(source);
  const waiting = progress.idle ? 'idle' : 'caught up';
  const state = source.finished || hasEnded(progress) ? 'ended' : source.caughtUp ? waiting : 'reading';
  return {
    input,
    partition,
    state,
    offset,
    lag,
    watermark: timed && Number.isFinite(watermark) ? watermark : undefined,
  };
}

/** The partitions that this instance reads. */
export const partitionsOf = (runView: RunView): PartitionStatus[] =>
  runView.scheduler.sources
    .map((source) => partitionStatus(runView, source))
    .sort((a, b) => Number(a.input > b.input) - Number(a.input < b.input) || a.partition - b.partition);
