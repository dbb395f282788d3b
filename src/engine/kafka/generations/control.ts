// Which generation of an application writes, and how far an upgrade has come.
//
// A generation has a consumer group, internal topics and state folders of its own, under the id that `generationId`
// gives. All of them follow the topic of the first one's record, where this stands under keys of its own. It is a log of
// revisions of which the first with each number counts, so each change is a compare-and-set: of a cut-over and the
// old generation's going on, only one can happen.
import { randomUUID } from 'node:crypto';
import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka, PartitionCursor } from '../../../connectors/kafka/index.ts';
import type { CutPoint } from '../../runtime/input/cut.ts';
import type { Version } from '../../upgrade/version.ts';
import { topicOf } from '../application/topics.ts';
import type { Widths } from './growth.ts';

export const GENERATIONS_FORMAT = 1;

export interface Control {
  readonly revision: number;
  /** The one that writes. `rebuild` is there if it has been run with `--upgrade`. */
  readonly live: { readonly number: number; readonly rebuild?: readonly string[] };
  /** The one that an upgrade is making. While it has a `builder`, that process is still filling its changelog. */
  readonly next?: {
    readonly number: number;
    readonly version: Version;
    readonly hold: boolean;
    readonly builder?: string;
    /** How many partitions each inherited input had when its state was copied. */
    readonly widths?: Widths;
  };
  /**
   * The live generation must stop reading. With `cut`, the next one must read up to there. Whoever sees no sign of life
   * of the one who set it for `timeout` milliseconds lifts it.
   */
  readonly barrier?: { readonly id: string; readonly timeout: number; readonly cut?: readonly CutPoint[] };
  /** How many upgrades `thalweg abort` has ended. */
  readonly aborts?: number;
  /** Those that were replaced have a `version`, and those that were given up have none. */
  readonly retired: readonly { readonly number: number; readonly version?: Version; readonly deleted?: boolean }[];
}

/** Some lanes have committed all that they can at a barrier. */
export interface Arrival {
  readonly barrier: string;
  readonly generation: number;
  /** The generation of its consumer group. Lanes tell each other their progress anew in each. */
  readonly membership: number;
  readonly lanes: readonly number[];
  readonly points: readonly CutPoint[];
}

const FIRST: Control = { revision: 0, live: { number: 1 }, retired: [] };

export const generationId = (app: string, number: number): string => (number === 1 ? app : `${app}-gen${number}`);

/** Every generation that may have topics. */
export const numbersIn = ({ live, next, retired }: Control): number[] =>
  [...retired, live, ...(next ? [next] : [])].map(({ number }) => number);

/** The control without its upgrade, whose generation is then deleted. */
export const abandoned = ({ next, barrier: _, ...control }: Control): Control => ({
  ...control,
  retired: next ? [...control.retired, { number: next.number }] : control.retired,
});

export class ControlLog {
  readonly app: string;
  /** As far as it has been read. */
  state = FIRST;
  /** Those at the present barrier. */
  arrivals: Arrival[] = [];
  /** When this process last read a revision, or the heartbeat of a builder. */
  heardAt = performance.now();
  onChange: (() => void) | undefined;
  readonly #kafka: Kafka;
  readonly #topic: string;
  /** The authors of the revisions that counted. */
  readonly #authors = new Set<string>();
  #cursor: PartitionCursor | undefined;
  #reading: Promise<void> | undefined;
  #position = 0;
  #writer: ReturnType<Kafka['idempotentWriter']> | undefined;

  constructor(kafka: Kafka, app: string) {
    this.app = app;
    this.#kafka = kafka;
    this.#topic = topicOf(app, 'application');
  }

  /** Reads all that has been written so far. From the first time that the topic exists, it also follows it by itself. */
  async sync(): Promise<Control> {
    const topic = this.#cursor ? undefined : await this.#kafka.admin.describe(this.#topic);
    if (topic && !this.#cursor) {
      this.#cursor = this.#kafka.openPartition(this.#topic, 0, { from: 0, topicId: topic.id });
      this.#follow(this.#cursor);
    }
    if (!this.#cursor) return this.state;
    const [end] = await this.#kafka.admin.offsetsOf([{ topic: this.#topic, partition: 0 }], 'high');
    while (this.#position < end) await this.#reading;
    return this.state;
  }

  /** Writes what `change` makes of the latest state, unless it gives undefined. Returns whether it did. */
  async revise(change: (state: Control) => Control | undefined): Promise<boolean> {
    for (let state = await this.sync(); ; state = this.state) {
      const [changed, author] = [change(state), randomUUID()];
      if (!changed) return false;
      await this.#write('generations', { ...changed, revision: state.revision + 1, author });
      await this.sync();
      if (this.#authors.has(author)) return true;
    }
  }

  arrive(arrival: Arrival): Promise<void> {
    return this.#write('arrival', arrival);
  }

  heartbeat(builder: string): Promise<void> {
    return this.#write('heartbeat', { builder });
  }

  close(): void {
    this.#cursor?.close();
  }

  async #write(key: string, fields: object): Promise<void> {
    const outbox = this.#kafka.outbox();
    const text = JSON.stringify({ ...fields, format: GENERATIONS_FORMAT });
    (await outbox.topic(this.#topic)).add(0, key, text, Date.now());
    this.#writer ??= this.#kafka.idempotentWriter();
    await (await this.#writer).send(outbox);
  }

  /** A failure stays in `#reading`, where `sync` meets it. */
  #follow(cursor: PartitionCursor): void {
    this.#reading = cursor.read(1000).then((messages) => {
      if (!messages) throw new Error(`${this.#topic} is no longer read.`);
      for (let index = 0; index < messages.count; index++) {
        const key = messages.keyText(index);
        if (key !== null) this.#take(key, String(messages.value(index)));
      }
      this.#position = messages.nextOffset;
      this.#follow(cursor);
      this.onChange?.();
    });
    this.#reading.catch(() => {});
  }

  #take(key: string, text: string): void {
    if (!['generations', 'arrival', 'heartbeat'].includes(key)) return;
    const { format, author, ...fields } = JSON.parse(text);
    if (format !== GENERATIONS_FORMAT) {
      const problem = `The topic ${this.#topic} has generations in format ${format}, and this version of Thalweg reads ${GENERATIONS_FORMAT}.`;
      throw new ThalwegError('state', problem, 'Run the version that wrote it.');
    }
    if (key === 'arrival' && fields.barrier === this.state.barrier?.id) this.arrivals.push(fields);
    if (key === 'heartbeat' && fields.builder === this.state.next?.builder) this.heardAt = performance.now();
    if (key !== 'generations' || fields.revision !== this.state.revision + 1) return;
    if (fields.barrier?.id !== this.state.barrier?.id) this.arrivals = [];
    this.#authors.add(author);
    [this.state, this.heardAt] = [fields, performance.now()];
  }
}

/** Does some work with an application's control, read to its end. */
export async function withControl<T>(kafka: Kafka, app: string, work: (log: ControlLog) => Promise<T> | T): Promise<T> {
  const log = new ControlLog(kafka, app);
  try {
    await log.sync();
    return await work(log);
  } finally {
    log.close();
  }
}

/** The id of the generation that writes: its consumer group, and the start of its topics' names. */
export const liveIdOf = (kafka: Kafka, app: string): Promise<string> =>
  withControl(kafka, app, ({ state }) => generationId(app, state.live.number));
