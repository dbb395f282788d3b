// The messages of the repartition topic: the partition is the receiving lane, and the key the sending one. An envelope
// that is too large for one message travels in parts, between which other senders' messages may stand.

import { ThalwegError } from '../../base/errors.ts';
import type { Messages, TopicOutbox } from '../../connectors/kafka/index.ts';
import { decodeValue, encodeValue } from '../../state/encoding.ts';
import { decodeShuffleBatch, encodeShuffleBatch, type ShuffleBatch } from '../runtime/shuffle-batch.ts';

/** Each message says it. Format 1 had only shuffle batches, without numbers, and is still read. */
const REPARTITION_FORMAT = '2';
const READABLE = ['1', REPARTITION_FORMAT];

/** An encoded shuffle batch or progress report. */
export interface Envelope {
  readonly sender: number;
  readonly bytes: Uint8Array;
  /** Of a shuffle batch: its place among those from this sender to this receiver, from 1. */
  readonly number?: number;
  /** Of a report: the generation of the group in which it was made. */
  readonly generation?: number;
}

/** One lane's part of a progress report. */
export interface LaneProgress {
  readonly lane: number;
  /** By lane: how many shuffle batches it had been sent by then. */
  readonly sent: readonly number[];
  /** A shuffle batch without rows for each channel. */
  readonly channels: readonly ShuffleBatch[];
}

export function encodeReport(report: readonly LaneProgress[]): Uint8Array {
  const packed = report.map(({ lane, sent, channels }) => [lane, sent, channels.map(encodeShuffleBatch)]);
  return encodeValue(packed, 'a progress report');
}

export function decodeReport(bytes: Uint8Array): LaneProgress[] {
  const packed = decodeValue(bytes) as [number, number[], Uint8Array[]][];
  return packed.map(([lane, sent, channels]) => ({ lane, sent, channels: channels.map(decodeShuffleBatch) }));
}

/** Envelopes that end before `next` have been received. `from` is lower while one has only arrived in part. */
export interface InboxPosition {
  readonly from: number;
  readonly next: number;
}

/** Room for the key and the headers. */
const OVERHEAD = 96;

export function sendEnvelope(
  topic: TopicOutbox,
  receiver: number,
  { sender, bytes, number, generation }: Envelope,
): void {
  const kind: Record<string, string> =
    number === undefined ? { generation: String(generation) } : { number: String(number) };
  const whole = { format: REPARTITION_FORMAT, ...kind };
  const size = topic.maxRecordBytes - OVERHEAD;
  const count = Math.max(1, Math.ceil(bytes.length / size));
  for (let index = 0; index < count; index++) {
    const headers = count === 1 ? whole : { ...whole, part: `${index + 1}/${count}` };
    topic.add(receiver, String(sender), bytes.subarray(index * size, (index + 1) * size), Date.now(), headers);
  }
}

/** Puts envelopes together from the messages of one partition, which must be read from `position.from`. */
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

  /** The envelopes that these messages complete, in order. */
  join(messages: Messages): Envelope[] {
    const envelopes: Envelope[] = [];
    for (let index = 0; index < messages.count; index++) {
      const { format, part, number, generation } = messages.headers(index) ?? {};
      if (!READABLE.includes(format)) throw unreadable(format, messages.offsets[index]);
      const bytes = this.#complete(messages, index, part);
      if (!bytes || messages.offsets[index] < this.#receivedBefore) continue;
      const sender = Number(messages.keyText(index));
      envelopes.push({ sender, bytes, number: numberIn(number), generation: numberIn(generation) });
    }
    this.#read = messages.nextOffset;
    return envelopes;
  }

  #complete(messages: Messages, index: number, part: string | undefined): Buffer | undefined {
    const bytes = messages.value(index) as Buffer;
    if (part === undefined) return bytes;
    const sender = messages.keyText(index);
    const [number, count] = part.split('/').map(Number);
    if (number === 1) this.#partial.set(sender, { offset: messages.offsets[index], parts: [] });
    // Without a first part, this is the tail of an envelope that was received before the restart.
    const parts = this.#partial.get(sender)?.parts;
    if (parts?.push(bytes) !== count) return undefined;
    this.#partial.delete(sender);
    return Buffer.concat(parts);
  }
}

const numberIn = (header: string | undefined) => (header === undefined ? undefined : Number(header));

function unreadable(format: string | undefined, offset: number): ThalwegError {
  const message = `The message at offset ${offset} of the repartition topic`;
  if (format === undefined) {
    const remedy = 'Keep other programs from writing there, and start anew with thalweg reset.';
    return new ThalwegError('state', `${message} was not written by Thalweg.`, remedy);
  }
  const problem = `${message} is in format ${format}, and this version of Thalweg reads up to ${REPARTITION_FORMAT}.`;
  return new ThalwegError('state', problem, 'Run the same version on every instance.');
}
