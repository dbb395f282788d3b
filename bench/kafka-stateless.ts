// Filter and map, topic to topic: Thalweg exactly once and checking each event, against a bare kafkajs loop with neither.
//
// Half of the events pass the filter. Both run from start to exit on the same topic of four partitions, and their
// committed output must equal that of a plain loop, as a count and a sum of checksums.
import { isDeepStrictEqual } from 'node:util';
import { crc32 } from '@node-rs/crc32';
import type { Messages } from '../src/connectors/kafka/index.ts';
import { type Contender, measure, type Workload } from './harness/index.ts';
import { kafkajsLoop, ours, type Program } from './kafka-peers/programs.ts';
import { events, Venue } from './kafka-peers/venue.ts';

function digestOf(records: number) {
  const digest = { count: 0, checksums: 0 };
  for (const { key, ts, value } of events(records)) {
    if (value < 500) continue;
    digest.count++;
    digest.checksums = (digest.checksums + crc32(JSON.stringify({ key, ts, cents: value * 100 }))) >>> 0;
  }
  return digest;
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const records = bench.size(4_000_000);
    const input = await venue.topic();
    await (await venue.feeder(input))(events(records));
    const expected = digestOf(records);

    const contender = (program: Program): Contender => ({
      async run() {
        const job = await venue.job(input);
        const measurement = await measure(program(job));
        const digest = { count: 0, checksums: 0 };
        const ends = await venue.kafka.admin.offsets(job.output, 'high');
        const see = (messages: Messages) => {
          for (let index = 0; index < messages.count; index++, digest.count++) {
            digest.checksums = (digest.checksums + crc32(messages.value(index) as Buffer)) >>> 0;
          }
        };
        await venue.follow(job.output, see, ends).done;
        if (!isDeepStrictEqual(digest, expected)) throw new Error(`${program(job).join(' ')} gave wrong output.`);
        return measurement;
      },
    });

    const { Thalweg, kafkajs } = await bench.race(
      { title: 'Filter and map, topic to topic', records },
      { Thalweg: contender(ours('stateless', '--until-end')), kafkajs: contender(kafkajsLoop(records)) },
    );
    bench.target('records per CPU second, against a bare kafkajs loop', kafkajs.cpuSeconds / Thalweg.cpuSeconds, {
      atLeast: 2,
    });
    bench.target('records per second, against a bare kafkajs loop', kafkajs.seconds / Thalweg.seconds, { atLeast: 2 });
  });

export default workload;
