import { ThalwegError } from '../../base/errors.ts';
import type { Kafka, Messages, PartitionCursor } from '../../connectors/kafka/index.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { Store } from '../../state/store.ts';
import { type Envelope, type InboxPosition, PartJoiner } from './repartition.ts';

/** By lane: how many shuffle batches this one has sent it through the topic, and received from it. A stored format. */
interface Tally {
  readonly sent: number[];
  readonly received: number[];
}

export interface MailboxOptions {
  readonly topic: string;
  readonly lane: number;
  readonly lanes: number;
  readonly store: Store;
  onReady(): void;
}

/** A lane's end of the repartition topic: its partition, with one read of look-ahead, and its tally. Both are in its store. */
export class Mailbox {
  readonly topic: string;
  readonly cursor: PartitionCursor;
  readonly tally: Tally;
  /** As of the last `save`. */
  saved: InboxPosition;
  readonly #positions: Keyspace<InboxPosition>;
  readonly #tallies: Keyspace<Tally>;
  readonly #joiner: PartJoiner;
  readonly #onReady: () => void;
  #counted = false;
  #ahead: { messages?: Messages; error?: unknown } | undefined;

  constructor(kafka: Kafka, { topic, lane, lanes, store, onReady }: MailboxOptions) {
    this.topic = topic;
    this.#positions = store.keyspace('@inbox', 'position');
    this.#tallies = store.keyspace('@inbox', 'tally');
    this.saved = this.#positions.read('') ?? { from: 0, next: 0 };
    this.tally = this.#tallies.read('') ?? { sent: Array(lanes).fill(0), received: Array(lanes).fill(0) };
    this.#joiner = new PartJoiner(this.saved);
    this.#onReady = onReady;
    this.cursor = kafka.openPartition(topic, lane, { from: this.saved.from });
    this.#readAhead();
  }

  /** The number of the next shuffle batch for a lane. */
  countSent(to: number): number {
    this.#counted = true;
    return ++this.tally.sent[to];
  }

  /** What has arrived, or undefined if nothing has. */
  take(): Envelope[] | undefined {
    const { messages, error } = this.#ahead ?? {};
    if (error) throw error;
    if (!messages) return undefined;
    this.#ahead = undefined;
    this.#readAhead();
    const envelopes = this.#joiner.join(messages);
    for (const { sender, number } of envelopes) if (number !== undefined) this.#countReceived(sender, number);
    return envelopes;
  }

  save(): void {
    if (this.#counted) this.#tallies.set('', this.tally);
    this.#counted = false;
    if (this.#joiner.position.next <= this.saved.next) return;
    this.saved = this.#joiner.position;
    this.#positions.set('', this.saved);
  }

  #countReceived(from: number, number: number): void {
    const expected = ++this.tally.received[from];
    this.#counted = true;
    if (number === expected) return;
    const problem = `The topic ${this.topic} has lost or repeated messages: lane ${from} sent number ${number} where ${expected} is next.`;
    const remedy = 'Check the brokers for an unclean leader election, and start anew with thalweg reset.';
    throw new ThalwegError('state', problem, remedy);
  }

  #readAhead(): void {
    const arrive = (ahead: { messages?: Messages; error?: unknown }) => {
      this.#ahead = ahead;
      this.#onReady();
    };
    // A whole fetch at once is faster than input is taken, so that shuffled records never pile up behind it.
    this.cursor.read(Infinity).then(
      (messages) => arrive({ messages }),
      (error) => arrive({ error }),
    );
  }
}
