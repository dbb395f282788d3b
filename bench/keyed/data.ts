// Seeded inputs for the jobs of pipeline.ts, and by a plain loop the rows that must come out.
import { below, mix, type Random, seeded } from '../../src/base/random.ts';
import { inRepository } from '../harness/index.ts';
import { Digest, type Duel } from '../kafka-peers/duel.ts';
import { kafkaStreams } from '../kafka-peers/programs.ts';
import type { Keyed, Venue } from '../kafka-peers/venue.ts';

/** Recent enough that the broker keeps the peer's changelogs, whose messages carry event time. */
const START = Date.now() - 12 * 3_600_000;
const FAR_AHEAD = START + 11 * 3_600_000;

interface Payment {
  id: string;
  ts: number;
  amount: number;
  note: string;
}

export interface Data {
  readonly job: 'join' | 'table' | 'totals' | 'profiles';
  readonly inputs: Record<string, () => Iterable<Payment>>;
  results(): Iterable<{ id: string; ts: number; first: number; second: number }>;
}

const code = (random: Random) => below(random, 36 ** 6).toString(36);

/** About 90 bytes of JSON. */
const payment = (random: Random, id: string, ts: number, note = `card-present-${code(random)}-store`): Payment => ({
  id,
  ts,
  amount: below(random, 1000),
  note,
});

const both = (a: Payment, b: Payment) => ({ id: a.id, ts: a.ts, first: a.amount, second: b.amount });

/** A thousand orders a second, each with one payment up to 30 s later. */
export function pairs(records: number): Data {
  const random = seeded(1);
  const orders = Array.from({ length: records / 2 }, (_, at) =>
    payment(random, `order-${mix(1, at) >>> 0}`, START + at),
  );
  const paid = orders.map(({ id, ts }) => payment(random, id, ts + below(random, 30_000)));
  return {
    job: 'join',
    inputs: { left: () => orders, right: () => paid.toSorted((a, b) => a.ts - b.ts) },
    results: () => orders.map((order, at) => both(order, paid[at])),
  };
}

/** A tenth of the records are a table's rows. The others come later, each for any of those. */
export function lookups(records: number): Data {
  const [random, count] = [seeded(2), Math.ceil(records / 10)];
  const rows = Array.from({ length: count }, (_, at) => payment(random, `customer-${at}`, START + at));
  const picks = Array.from({ length: records - count }, () => rows[below(random, count)]);
  const stream = picks.map(({ id }, at) => payment(random, id, START + 3_600_000 + at));
  return {
    job: 'table',
    inputs: { left: () => stream, right: () => rows },
    results: () => stream.map((each, at) => both(each, picks[at])),
  };
}

function counted(job: Data['job'], keys: number, payments: () => Iterable<Payment>): Data {
  function* results() {
    const [counts, sums] = [new Uint32Array(keys), new Float64Array(keys)];
    for (const { id, ts, amount } of payments()) {
      const key = Number(id.slice('card-'.length));
      sums[key] += amount;
      yield { id, ts, first: ++counts[key], second: sums[key] };
    }
  }
  return { job, inputs: { left: payments }, results };
}

/** Each record is for any of half as many keys. */
export function totals(records: number): Data {
  const keys = Math.ceil(records / 2);
  return counted('totals', keys, function* () {
    const random = seeded(3);
    for (let at = 0; at < records; at++) yield payment(random, `card-${below(random, keys)}`, START + at);
  });
}

/** A record for every key, and then updates of any. A key keeps a note of about 80 characters that do not compress. */
export function profiles(keys: number, updates: number): Data {
  return counted('profiles', keys, function* () {
    const random = seeded(4);
    const bytes = Buffer.alloc(60);
    for (let at = 0; at < keys + updates; at++) {
      for (let word = 0; word < 15; word++) bytes.writeInt32LE(mix(mix(word, 4), at), 4 * word);
      yield payment(random, `card-${at < keys ? at : below(random, keys)}`, START + at, bytes.toString('base64url'));
    }
  });
}

/** Writes the inputs to topics, and gives what a duel on them needs. */
export async function stage(venue: Venue, data: Data, partitions: number): Promise<Omit<Duel, 'title' | 'records'>> {
  const keyed = (value: Payment): Keyed => ({ key: value.id, time: value.ts, value });
  function* messages(payments: Iterable<Payment>) {
    for (const each of payments) yield keyed(each);
  }
  const closer = (id: string) => keyed({ id, ts: FAR_AHEAD, amount: 0, note: '' });
  const topics: Record<string, string> = {};
  for (const [input, payments] of Object.entries(data.inputs)) {
    topics[input] = await venue.keyedTopic(partitions, messages(payments()), closer);
  }
  return {
    topics,
    ours: [inRepository('bench/keyed/pipeline.ts'), '--set', `job=${data.job}`],
    theirs: kafkaStreams(data.job, 'Keyed'),
    expected: new Digest(false, data.results()),
  };
}
