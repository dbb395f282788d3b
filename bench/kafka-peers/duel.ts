// One job on keyed topics, in Thalweg and in Kafka Streams. Each is one process with one processing thread, exactly once,
// measured from outside from its start to its stop. The clock stops when its committed output equals a plain loop's.
// Every partition ends with a closer, a record far ahead whose key is a negative number, so that no result waits.
import { rmSync } from 'node:fs';
import { crc32 } from '@node-rs/crc32';
import type { Messages } from '../../src/connectors/kafka/index.ts';
import { type Bench, type Contender, cpuSecondsOf, type Figures, thalweg } from '../harness/index.ts';
import type { Program } from './programs.ts';
import type { Venue } from './venue.ts';
import { watch } from './watch.ts';

/** Every result is JSON that starts with a text `id`. Those of closers have one that starts with a minus sign. */
const ID_AT = '{"id":"'.length;
const [MINUS, QUOTE] = Buffer.from('-"');

/** A count and a sum of checksums, of all rows or, where results are updated, of the last row of each id. */
export class Digest {
  count = 0;
  sum = 0;
  readonly #latest: Map<string, number> | undefined;

  constructor(updates: boolean, rows: Iterable<{ id: string }> = []) {
    this.#latest = updates ? new Map() : undefined;
    for (const row of rows) this.add(Buffer.from(JSON.stringify(row)));
  }

  empty(): Digest {
    return new Digest(this.#latest !== undefined);
  }

  add(row: Buffer): void {
    if (row[ID_AT] === MINUS) return;
    const checksum = crc32(row);
    const id = this.#latest && row.toString('latin1', ID_AT, row.indexOf(QUOTE, ID_AT));
    const replaced = this.#latest?.get(id as string);
    this.#latest?.set(id as string, checksum);
    if (replaced === undefined) this.count++;
    this.sum = (this.sum + checksum - (replaced ?? 0)) >>> 0;
  }
}

export interface Duel {
  readonly title: string;
  /** The records that count: all that it reads, but for those of a warm-up. */
  readonly records: number;
  /** The pipeline's file and the flags for it. */
  readonly ours: readonly string[];
  readonly theirs: Program;
  /** Each input's topic, in the order in which the peer takes them. */
  readonly topics: Readonly<Record<string, string>>;
  readonly expected: Digest;
  /** The clock starts once this many rows have come out. */
  readonly warmUp?: number;
  readonly repeats?: number;
}

function contender(venue: Venue, { topics, expected, warmUp = 0 }: Duel, program: Program): Contender {
  async function run() {
    const job = await venue.job(Object.values(topics).join());
    const digest = expected.empty();
    const output = venue.follow(job.output, (messages: Messages) => {
      for (let index = 0; index < messages.count; index++) {
        const row = messages.value(index);
        if (row) digest.add(row);
      }
    });
    let began = { seconds: performance.now() / 1000, cpu: 0, broker: venue.brokerSeconds };
    let ended = began;
    const measurement = await watch(program(job), async (until, pid) => {
      const now = () => ({ seconds: performance.now() / 1000, cpu: cpuSecondsOf(pid()), broker: venue.brokerSeconds });
      await until('warmed up', () => digest.count >= warmUp);
      if (warmUp > 0) began = now();
      await until('gave the right output', () => {
        if (digest.count > expected.count) throw new Error(`${program(job).join(' ')} gave too many rows.`);
        return digest.count === expected.count && digest.sum === expected.sum;
      });
      ended = now();
    }).finally(output.stop);
    const { admin } = venue.kafka;
    const isOwn = (topic: string) => topic === job.output || topic.startsWith(job.app);
    await admin.deleteTopics((await admin.listTopics()).filter(isOwn));
    rmSync(job.state, { recursive: true, force: true });
    const [seconds, brokerSeconds] = [ended.seconds - began.seconds, ended.broker - began.broker];
    return { ...measurement, seconds, brokerSeconds, cpuSeconds: measurement.cpuSeconds - began.cpu };
  }
  return { run };
}

export interface Outcome {
  readonly us: Figures;
  /** Our records per CPU second, as a multiple of theirs. */
  readonly speed: number;
  /** Our peak memory, as a multiple of theirs. */
  readonly memory: number;
}

export async function duel(bench: Bench, venue: Venue, work: Duel): Promise<Outcome> {
  const ours: Program = ({ brokers, app, output, state }) =>
    thalweg(
      ...['run', ...work.ours, '--brokers', brokers, '--app', app, '--out', `kafka:${output}`, '--state', state],
      ...Object.entries(work.topics).flatMap(([input, topic]) => ['--in', `${input}=kafka:${topic}`]),
    );
  const { Thalweg: us, 'Kafka Streams': them } = await bench.race(work, {
    Thalweg: contender(venue, work, ours),
    'Kafka Streams': contender(venue, work, work.theirs),
  });
  return { us, speed: them.cpuSeconds / us.cpuSeconds, memory: us.megabytes / them.megabytes };
}
