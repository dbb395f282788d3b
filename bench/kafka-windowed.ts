// Count and sum by key and minute, topic to topic, exactly once, against Kafka Streams, Quix Streams and @kafkats/flow.
//
// The input has four partitions and no message keys, so every contender must re-key. Each is one process with one
// processing thread, measured from outside from its start to its stop. The peers' repartition topics keep no order
// between partitions, so every contender gets a grace that covers the whole input; once it has read all, an event far
// ahead for each key closes the windows. The clock stops when the last total is committed, and the totals must equal
// those of a plain loop. The two slow peers race on a part of the input, where our start-up weighs more.
import { isDeepStrictEqual } from 'node:util';
import type { Contender, Workload } from './harness/index.ts';
import { kafkaStreams, kafkatsFlow, ours, type Program, quixStreams } from './kafka-peers/programs.ts';
import { events, KEYS, START, Venue } from './kafka-peers/venue.ts';
import { watch } from './kafka-peers/watch.ts';

const MINUTE = 60_000;
const FAR_AHEAD = START + 24 * 60 * MINUTE;

type Totals = Map<string, { count: number; sum: number }>;

function totalsOf(records: number): Totals {
  const totals: Totals = new Map();
  for (const { key, ts, value } of events(records)) {
    const cell = `${key} ${ts - (ts % MINUTE)}`;
    const { count, sum } = totals.get(cell) ?? { count: 0, sum: 0 };
    totals.set(cell, { count: count + 1, sum: sum + value });
  }
  return totals;
}

function contender(venue: Venue, program: Program, records: number, expected: Totals): Contender {
  const { admin } = venue.kafka;
  const closers = Array.from({ length: KEYS }, (_, key) => ({ key: `user-${key}`, ts: FAR_AHEAD, value: 0, page: '' }));

  async function run() {
    const job = await venue.job(await venue.topic());
    const feed = await venue.feeder(job.input);
    await feed(events(records));

    const totals: Totals = new Map();
    let counted = 0;
    const output = venue.follow(job.output, (messages) => {
      for (let index = 0; index < messages.count; index++) {
        const { key, start, count, sum } = JSON.parse(String(messages.value(index)));
        if (start === FAR_AHEAD) continue;
        counted += count - (totals.get(`${key} ${start}`)?.count ?? 0);
        totals.set(`${key} ${start}`, { count, sum });
      }
    });
    const consumed = async () =>
      (await admin.groupOffsets(job.app)).reduce((sum, each) => sum + (each.topic === job.input ? each.offset : 0), 0);

    const measurement = await watch(program(job), async (until) => {
      await until('read its input', async () => (await consumed()) >= records);
      await feed(closers);
      await until('gave every total', () => counted >= records);
    });
    await output.stop();
    if (!isDeepStrictEqual(totals, expected)) throw new Error(`${program(job).join(' ')} gave wrong totals.`);
    await admin.deleteTopics(
      (await admin.listTopics()).filter((topic) => topic === job.input || topic.includes(job.app)),
    );
    return measurement;
  }
  return { run };
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    async function against(name: string, peer: Program, size: number, atLeast: number) {
      const records = bench.size(size);
      const expected = totalsOf(records);
      const figures = await bench.race(
        { title: `Windowed count and sum, against ${name}`, records },
        {
          Thalweg: contender(venue, ours('windowed'), records, expected),
          [name]: contender(venue, peer, records, expected),
        },
      );
      const [us, them] = [figures.Thalweg, figures[name]];
      bench.target(`records per CPU second, against ${name}`, them.cpuSeconds / us.cpuSeconds, { atLeast });
      return us.megabytes / them.megabytes;
    }

    if (bench.wants('Kafka Streams')) {
      const memory = await against('Kafka Streams', kafkaStreams('windowed'), 5_000_000, 2);
      bench.target('peak memory, against Kafka Streams', memory, { atMost: 0.5 });
    }
    if (bench.wants('Quix Streams')) await against('Quix Streams', quixStreams(), 400_000, 5);
    if (bench.wants('@kafkats/flow')) await against('@kafkats/flow', kafkatsFlow(), 20_000, 3);
  });

export default workload;
