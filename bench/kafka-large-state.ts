// Random updates on 20 million keys of about 120 bytes with `--memory 1g`, against Kafka Streams and against a million keys.
// Every key first gets one record. The clock starts when their results are out, and runs for three million updates.
import type { Workload } from './harness/index.ts';
import { duel } from './kafka-peers/duel.ts';
import { PARTITIONS, Venue } from './kafka-peers/venue.ts';
import { profiles, stage } from './keyed/data.ts';

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const records = bench.size(3_000_000);
    async function race(keys: number) {
      const staged = await stage(venue, profiles(keys, records), PARTITIONS);
      const title = `Updates on ${keys.toLocaleString('en-US')} keys`;
      const ours = [...staged.ours, '--memory', '1g'];
      return duel(bench, venue, { ...staged, title, records, ours, warmUp: keys, repeats: 1 });
    }
    const [small, large] = [await race(bench.size(1_000_000)), await race(bench.size(20_000_000))];
    bench.target('records per CPU second, against Kafka Streams', large.speed, { atLeast: 1 });
    bench.target('CPU time, against a twentieth of the keys', large.us.cpuSeconds / small.us.cpuSeconds, { atMost: 2 });
    bench.target('peak memory', large.us.megabytes, { atMost: 1000, unit: 'MB' });
  });

export default workload;
