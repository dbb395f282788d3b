// Joins and state for each key, topic to topic, against Kafka Streams with RocksDB. Thalweg has its default settings.
// kafka-peers/duel.ts has the method, and keyed/ the jobs and their data.
import type { Workload } from './harness/index.ts';
import { duel } from './kafka-peers/duel.ts';
import { Venue } from './kafka-peers/venue.ts';
import { lookups, pairs, stage, totals } from './keyed/data.ts';

const RACES = [
  { title: 'A stream with a stream', data: pairs, size: 2_000_000, partitions: 4 },
  { title: 'A count and sum for each key', data: totals, size: 2_000_000, partitions: 4 },
  { title: 'A stream with a table', data: lookups, size: 2_000_000, partitions: 4 },
  { title: 'A count and sum on 48 partitions', data: totals, size: 1_000_000, partitions: 48 },
];

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    for (const { title, data, size, partitions } of RACES) {
      if (!bench.wants(title)) continue;
      const records = bench.size(size);
      const staged = await stage(venue, data(records), partitions);
      const { speed, memory } = await duel(bench, venue, { title, records, ...staged });
      bench.target(`${title}: records per CPU second, against Kafka Streams`, speed, { atLeast: 2 });
      bench.target(`${title}: peak memory, against Kafka Streams`, memory, { atMost: 1 });
    }
  });

export default workload;
