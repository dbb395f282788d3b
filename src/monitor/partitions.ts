import type { Vantage } from '../engine/probe.ts';
import type { Source } from '../engine/source.ts';
import { hasEnded } from '../operators/progress.ts';

export interface PartitionStatus {
  readonly input: string;
  readonly partition: number;
  readonly state: 'reading' | 'caught up' | 'idle' | 'ended';
  /** The next to be read. */
  readonly offset: number;
  readonly lag: number | undefined;
  readonly watermark: number | undefined;
}

export function partitionStatus({ feeder }: Vantage, source: Source): PartitionStatus {
  const { input, partition, nextOffset: offset = 0, lag, timed, watermark } = source;
  const { progress } = feeder.standingOf(source);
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
export const partitionsOf = (vantage: Vantage): PartitionStatus[] =>
  vantage.feeder.sources
    .map((source) => partitionStatus(vantage, source))
    .sort((a, b) => Number(a.input > b.input) - Number(a.input < b.input) || a.partition - b.partition);
