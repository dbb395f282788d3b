// Which batches of a fetch a reader of committed records may see. Only headers are read here.
import type { AbortedTransaction } from '../protocol/data-requests.ts';
import { readInt64 } from '../protocol/wire.ts';
import * as at from './layout.ts';

export interface CommittedBatches {
  /** Where each batch that holds committed records starts. */
  readonly starts: number[];
  /** The offset after the last whole batch, whatever it held. */
  readonly nextOffset: number;
}

/** A batch that can't be read. The message is a clause, and `offset` says where the batch starts. */
export class BadBatch extends Error {
  readonly offset: number;

  constructor(offset: number, reason: string) {
    super(reason);
    this.offset = offset;
  }
}

export const batchEnd = (bytes: Buffer, start: number) =>
  start + at.LEADER_EPOCH + bytes.readInt32BE(start + at.LENGTH);

/** Compaction may have taken the last records away, so this goes by the header. */
export const offsetAfter = (bytes: Buffer, start: number) =>
  readInt64(bytes, start + at.BASE_OFFSET) + bytes.readInt32BE(start + at.LAST_OFFSET_DELTA) + 1;

export function committedBatches(
  bytes: Buffer,
  from: number,
  aborted: readonly AbortedTransaction[],
): CommittedBatches {
  // The broker lists them in the order in which they ended, and several may have begun by any one batch.
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  const starts: number[] = [];
  let nextOffset = from;

  for (let start = 0; start + at.MAGIC < bytes.length; start = batchEnd(bytes, start)) {
    if (bytes[start + at.MAGIC] !== 2) {
      throw new BadBatch(readInt64(bytes, start), 'it is in a message format from before Kafka 0.11');
    }
    if (batchEnd(bytes, start) < start + at.RECORDS) throw new BadBatch(nextOffset, 'its length is impossible');
    if (batchEnd(bytes, start) > bytes.length) break;
    const after = offsetAfter(bytes, start);
    const attributes = bytes.readInt16BE(start + at.ATTRIBUTES);
    let visible = after > from && !(attributes & at.CONTROL) && bytes.readInt32BE(start + at.RECORD_COUNT) > 0;

    if (attributes & at.TRANSACTIONAL) {
      while (ahead.length > 0 && ahead[ahead.length - 1].firstOffset < after) {
        aborting.add((ahead.pop() as AbortedTransaction).producerId);
      }
      const producerId = readInt64(bytes, start + at.PRODUCER_ID);
      // A producer has one transaction open at a time, so its next marker ends the aborted one.
      if (attributes & at.CONTROL) aborting.delete(producerId);
      else if (aborting.has(producerId)) visible = false;
    }
    if (visible) starts.push(start);
    nextOffset = Math.max(nextOffset, after);
  }
  return { starts, nextOffset };
}
