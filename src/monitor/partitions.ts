import type { RunView } from '../engine/inspect/probe.ts';
import type { PartitionStatus } from '../engine/launch/run.ts';
import type { InputPartition } from '../engine/runtime/input/input-partition.ts';
import { hasEnded } from '../operators/runtime/progress.ts';

function partitionStatus({ scheduler }: RunView, source: InputPartition, reachable: boolean): PartitionStatus {
  const { input, partition, nextOffset: offset = 0, lag, timed, watermark } = source;
  const { progress } = scheduler.standingOf(source);
  const waiting = progress.idle ? 'idle' : 'caught up';
  const state = source.finished || hasEnded(progress) ? 'ended' : source.caughtUp ? waiting : 'reading';
  return {
    input,
    partition,
    state,
    offset,
    lag: reachable ? lag : undefined,
    watermark: timed && Number.isFinite(watermark) ? watermark : undefined,
  };
}

type Place = Pick<PartitionStatus, 'input' | 'partition'>;

export const inOrder = (a: Place, b: Place): number =>
  Number(a.input > b.input) - Number(a.input < b.input) || a.partition - b.partition;

/** The partitions that this instance reads. While Kafka is out of reach, their lag is unknown. */
export function partitionsOf(runView: RunView): PartitionStatus[] {
  const reachable = runView.reachable();
  return runView.scheduler.sources.map((source) => partitionStatus(runView, source, reachable)).sort(inOrder);
}
