// Six queries of Nexmark against Kafka Streams, on topics of four partitions. Thalweg has its default settings.
// kafka-peers/duel.ts has the method, and nexmark/ the events, all queries, and the plain loops that check them.
import { inRepository, type Workload } from './harness/index.ts';
import { Digest, duel } from './kafka-peers/duel.ts';
import { kafkaStreams } from './kafka-peers/programs.ts';
import { type Keyed, PARTITIONS, Venue } from './kafka-peers/venue.ts';
import { type Events, nexmark } from './nexmark/events.ts';
import { LOOPS } from './nexmark/loops.ts';
import type { Query } from './nexmark/pipeline.ts';

/** Recent enough that the broker keeps the peer's changelogs, whose messages carry event time. */
const START = Date.now() - 12 * 3_600_000;
const FAR_AHEAD = START + 11 * 3_600_000;

/** Only one event in twelve is a person or an auction, so the queries that read no bids get more events. */
const ROUNDS: { size: number; queries: [Query, (keyof Events)[]][] }[] = [
  {
    size: 10_000_000,
    queries: [
      ['q3', ['person', 'auction']],
      ['q8', ['person', 'auction']],
    ],
  },
  {
    size: 2_000_000,
    queries: [
      ['q4', ['auction', 'bid']],
      ['q5', ['bid']],
      ['q7', ['bid']],
      ['q9', ['auction', 'bid']],
    ],
  },
];

/** Writes one kind of event to a topic: people and auctions under their ids, and bids under their auctions'. */
async function topicOf(venue: Venue, events: Events[keyof Events]) {
  let count = 0;
  function* messages(): Generator<Keyed> {
    for (const value of events()) {
      count++;
      yield { key: String('id' in value ? value.id : value.auction), time: value.dateTime, value };
    }
  }
  const [sample] = events();
  const closer = (key: string): Keyed => ({ key, time: FAR_AHEAD, value: { ...sample, dateTime: FAR_AHEAD } });
  return { topic: await venue.keyedTopic(PARTITIONS, messages(), closer), count };
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const speeds: number[] = [];
    for (const { size, queries } of ROUNDS) {
      const events = nexmark(bench.size(size), START);
      const written = new Map<string, { topic: string; count: number }>();
      for (const [query, inputs] of queries) {
        const topics: Record<string, string> = {};
        let records = 0;
        for (const input of inputs) {
          const { topic, count } = written.get(input) ?? (await topicOf(venue, events[input]));
          written.set(input, { topic, count });
          topics[input] = topic;
          records += count;
        }
        const { speed } = await duel(bench, venue, {
          title: `Nexmark ${query}`,
          records,
          topics,
          ours: [inRepository('bench/nexmark/pipeline.ts'), '--set', `query=${query}`],
          theirs: kafkaStreams(query, 'Nexmark'),
          expected: new Digest(true, LOOPS[query](events)),
        });
        bench.target(`${query}: records per CPU second, against Kafka Streams`, speed, { atLeast: 1 });
        speeds.push(speed);
      }
    }
    const product = speeds.reduce((all, speed) => all * speed);
    bench.target('their geometric mean', product ** (1 / speeds.length), { atLeast: 2 });
  });

export default workload;
