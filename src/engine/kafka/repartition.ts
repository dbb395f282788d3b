// Shuffle batches between lanes, through the repartition topic: the partition is the receiver, and the key the sender.
// A shuffle batch that is too large for one message travels in parts, between which other senders' messages may stand.

import { ThalwegError } from '../../base/errors.ts';
import type { Messages, TopicOutbox } from '../../connectors/kafka/index.ts';

/** Of the messages and of the shuffle batches in them. Each message says it, as instances of two versions may run together. */
const REPARTITION_FORMAT = '1';
const WHOLE = { format: REPARTITION_FORMAT };

/** Shuffle batches that end before `next` have been received. `from` is lower while a shuffle batch has only arrived in part. */
export interface InboxPosition {
  readonly from: number;
  readonly next: number;
}

/** Room for the key and the headers. */
const OVERHEAD = 64;

export function sendShuffleBatch(topic: TopicOutbox, sender: number, receiver: number, bytes: Uint8Array): void {
  const size = topic.maxRecordBytes - OVERHEAD;
  const count = Math.max(1, Math.ceil(bytes.length / size));
  for (let index = 0; index < count; index++) {
    const headers = count === 1 ? WHOLE : { ...WHOLE, part: `${index + 1}/${count}` };
    topic.add(receiver, String(sender), bytes.subarray(index * size, (index + 1) * size), Date.now(), headers);
  }
}

/** Puts shuffle batches together from the messages of one partition, which must be read from `position.from`. */
export class PartJoiner {
  readonly #partial = new Map<string | null, { offset: number; parts: Buffer[] }>();
  readonly #receivedBefore: number;
  #read: number;

  constructor(position: InboxPosition) {
    this.#read = position.from;
    this.#receivedBefore = position.next;
  }

  get position(): InboxPosition {
    const from = Math.min(this.#read, ...[...this.#partial.values()].map(({ offset }) => offset));
    return { from, next: Math.max(this.#read, this.#receivedBefore) };
  }

  /** The shuffle batches that these messages complete, in order. */
  join(messages: Messages): Buffer[] {
    const shuffled: Buffer[] = [];
    for (let index = 0; index < messages.count; index++) {
      const shuffleBatch = this.#complete(messages, index);
      if (shuffleBatch && messages.offsets[index] >= this.#receivedBefore) shuffled.push(shuffleBatch);
    }
    this.#read = messages.nextOffset;
    return shuffled;
  }

  #complete(messages: Messages, index: number): Buffer | undefined {
    const bytes = messages.value(index) as Buffer;
    const { format, part } = messages.headers(index) ?? {};
    if (format !== REPARTITION_FORMAT) throw unreadable(format, messages.offsets[index]);
    if (part === undefined) return bytes;
    const sender = messages.keyText(index);
    const [number, count] = part.split('/').map(Number);
    if (number === 1) this.#partial.set(sender, { offset: messages.offsets[index], parts: [] });
    // Without a first part, this is the tail of a shuffle batch that was received before the restart.
    const parts = this.#partial.get(sender)?.parts;
    if (parts?.push(bytes) !== count) return undefined;
    this.#partial.delete(sender);
    return Buffer.concat(parts);
  }
}

function unreadable(format: string | undefined, offset: number): ThalwegError {
  const message = `The message at offset ${offset} of the repartition topic`;
  if (format === undefined) {
    const remedy = 'Keep other programs from writing there, and start anew with thalweg reset.';
    return new ThalwegError('state', `${message} was not written by Thalweg.`, remedy);
  }
  const problem = `${message} is in format ${format}, and this version of Thalweg reads ${REPARTITION_FORMAT}.`;
  return new ThalwegError('state', problem, 'Run the same version on every instance.');
}
