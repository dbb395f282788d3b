import { ThalwegError } from '../../../base/errors.ts';
import type { Fetched, TopicPartition } from '../protocol/data-requests.ts';
import { BadBatch, committedBatches } from '../records/committed-batches.ts';
import { type Chunk, decodeBatches } from '../records/decode-batches.ts';
import type { Messages } from '../records/messages.ts';

/** Reads the committed messages of one partition, in order. Not reading is the back-pressure. */
export interface PartitionCursor {
  /** The offset at which the next `read` goes on. It is -1 until a start at 'earliest' has been looked up. */
  readonly position: number;
  /** How many messages it has given out. The count rises a moment before the reader has them. */
  readonly given: number;
  /**
   * At most `limit` messages, or none where only markers were passed. It waits for them, and gives undefined at
   * `until` and after `close`. One call at a time.
   */
  read(limit: number): Promise<Messages | undefined>;
  /** Whether all is read, and no transaction is open in the partition. It is false without recent word of the leader. */
  caughtUp(): boolean;
  /** For how many milliseconds the open `read` has had no answer from a broker. */
  silence(): number;
  /** How many offsets are left. */
  lag(): number | undefined;
  close(): void;
}

export interface Range {
  readonly from: number | 'earliest';
  readonly until?: number;
  /** The read fails if the topic is not, or no longer, the one of this id. The default is the id that it has now. */
  readonly topicId?: string;
  /** How much one fetch asks for, where only a few messages are wanted. The broker sends one batch at least. */
  readonly fetchBytes?: number;
}

/** What a fetch asks of one partition. */
const PARTITION_BYTES = 2 ** 20;
/** What a chunk counts for beside its bytes, so that a trickle can't pile up without bound. */
const CHUNK_OVERHEAD = 2048;
/** After a long step or a suspension, what the last fetch said is old, and must not make a partition pass for idle. */
const WORD_LASTS = 3000;

/** The buffer between the fetch loop, which fills it, and a reader. */
export class BufferedCursor implements PartitionCursor, TopicPartition {
  readonly topic: string;
  readonly partition: number;
  position: number;
  given = 0;
  /** Where the next fetch starts. */
  offset: number;
  /** Whether any start will do, as long as nothing has been fetched. */
  floating: boolean;
  topicId: string;
  readonly fetchBytes: number;
  readonly #until: number;
  readonly #onChange: () => void;
  readonly #chunks: Chunk[] = [];
  #buffered = 0;
  #decoded: Messages | undefined;
  #highWater: number | undefined;
  /** When the last fetch that was answered had been sent. */
  #askedAt = -Infinity;
  #silentSince: number | undefined;
  #failure: unknown;
  #closed = false;
  #wake: (() => void) | undefined;

  constructor({ topic, partition }: TopicPartition, range: Range, onChange: () => void) {
    this.topic = topic;
    this.partition = partition;
    this.floating = range.from === 'earliest';
    this.position = this.offset = range.from === 'earliest' ? -1 : range.from;
    this.topicId = range.topicId ?? '';
    this.#until = range.until ?? Infinity;
    this.fetchBytes = range.fetchBytes ?? PARTITION_BYTES;
    this.#onChange = onChange;
  }

  /** Whether it will never need another fetch. */
  get done() {
    return this.#closed || this.#failure !== undefined || this.offset >= this.#until;
  }

  /** Whether it wants another fetch, if it may buffer `share` bytes. */
  isHungry(share: number) {
    return !this.done && this.#buffered < Math.min(share, PARTITION_BYTES);
  }

  async read(limit: number): Promise<Messages | undefined> {
    for (;;) {
      if (this.#closed || this.position >= this.#until) return undefined;
      if (this.#decoded) return this.#take(this.#decoded, limit);
      if (this.#chunks.length > 0) await this.#decode();
      else if (this.#failure) throw this.#failure;
      else {
        this.#silentSince = performance.now();
        await new Promise<void>((resolve) => (this.#wake = resolve));
        this.#silentSince = undefined;
      }
    }
  }

  caughtUp() {
    return this.position >= (this.#highWater as number) && performance.now() - this.#askedAt < WORD_LASTS;
  }

  silence() {
    return this.#silentSince === undefined ? 0 : performance.now() - this.#silentSince;
  }

  lag() {
    const end = this.#until < Infinity ? this.#until : this.#highWater;
    return end === undefined || this.position < 0 ? undefined : Math.max(0, end - this.position);
  }

  close() {
    this.#closed = true;
    this.#chunks.length = 0;
    this.#wake?.();
    this.#onChange();
  }

  startAt(offset: number) {
    this.position = this.offset = offset;
    this.#wake?.();
  }

  receive({ records, aborted, highWater }: Fetched, askedAt: number) {
    this.#highWater = highWater;
    this.#askedAt = askedAt;
    this.#silentSince &&= performance.now();
    if (this.done) return;
    try {
      const { starts, nextOffset } = committedBatches(records, this.offset, aborted);
      if (nextOffset === this.offset) return;
      // A small part of an answer is copied, so that a paused partition does not keep the whole of it alive.
      const bytes = records.length * 2 < records.buffer.byteLength ? Buffer.from(records) : records;
      this.#chunks.push({ bytes, starts, nextOffset });
      this.#buffered += bytes.length + CHUNK_OVERHEAD;
      this.offset = nextOffset;
      this.floating = false;
      this.#wake?.();
    } catch (error) {
      this.fail(this.#explain(error));
    }
  }

  loseTouch() {
    this.#askedAt = -Infinity;
  }

  /** The reader gets what is buffered first. */
  fail(error: unknown) {
    this.#failure = error;
    this.#wake?.();
  }

  #take(decoded: Messages, limit: number): Messages {
    const [taken, rest] = decoded.count > limit ? decoded.split(limit) : [decoded, undefined];
    this.#decoded = rest;
    this.position = taken.nextOffset;
    this.given += taken.count;
    return taken;
  }

  async #decode() {
    const chunk = this.#chunks[0];
    try {
      this.#decoded = await decodeBatches(chunk, this.position, this.#until);
    } catch (error) {
      this.#chunks.length = 0;
      return this.fail(this.#explain(error));
    }
    if (chunk.starts.length > 0) return;
    this.#chunks.shift();
    this.#buffered -= chunk.bytes.length + CHUNK_OVERHEAD;
    this.#onChange();
  }

  #explain(error: unknown) {
    if (!(error instanceof BadBatch)) return error;
    return new ThalwegError(
      'input',
      `Topic ${this.topic}, partition ${this.partition}: the batch at offset ${error.offset} can't be read, as ${error.message}.`,
      "Look at it with Kafka's kafka-dump-log, or copy the sound records to a new topic.",
    );
  }
}
