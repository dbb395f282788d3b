import { PROGRESS, type Progress } from '../../operators/runtime/progress.ts';
import { ROWS, type Row } from '../../operators/runtime/row.ts';
import { decodeValue, encodeValue } from '../../state/encoding.ts';

/** What one lane sends another on a channel. Those of one sender must arrive in order. */
export interface ShuffleBatch {
  readonly channel: string;
  readonly from: number;
  readonly rows: Row[];
  /** The sender's progress after these rows. Format 1 of the repartition topic left it out where it had not moved. */
  readonly progress: Progress | undefined;
  /** The version of the state that its rows hold, such as a fold's partial results, if that is above 1. */
  readonly version?: number;
}

/** A stored format: repartition topics hold it. */
export function encodeShuffleBatch({ channel, from, rows, progress, version = 1 }: ShuffleBatch): Uint8Array {
  return encodeValue(
    [channel, from, progress ? PROGRESS.pack(progress) : null, ROWS.pack(rows), ...(version > 1 ? [version] : [])],
    channel.split('/')[0],
  );
}

export function decodeShuffleBatch(bytes: Uint8Array): ShuffleBatch {
  const [channel, from, progress, rows, version] = decodeValue(bytes) as [string, number, unknown, unknown, number?];
  return {
    channel,
    from,
    rows: ROWS.unpack(rows),
    progress: progress ? PROGRESS.unpack(progress) : undefined,
    version,
  };
}
