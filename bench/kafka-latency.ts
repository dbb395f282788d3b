// The time from producing an event to reading its committed result, at 10,000 events a second, against Kafka Streams.
//
// Both filter and map exactly once, and commit every 100 ms. This process produces and reads, so one clock serves. An
// event carries the time at which it was due, so a stall of the producer counts too. The first 15 s, in which the JIT
// compilers work, are left out, and every event that passes the filter must come out once.
import { setTimeout as sleep } from 'node:timers/promises';
import { median, type Workload } from './harness/index.ts';
import { kafkaStreams, ours, type Program } from './kafka-peers/programs.ts';
import { eventAt, Venue } from './kafka-peers/venue.ts';
import { watch } from './kafka-peers/watch.ts';

const PER_MILLISECOND = 10;

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const [warmUp, measured] = [Math.max(3000, bench.size(15_000)), Math.max(3000, bench.size(30_000))];
    const records = (warmUp + measured) * PER_MILLISECOND;

    async function round(program: Program) {
      const job = await venue.job(await venue.topic());
      const feed = await venue.feeder(job.input);
      const latencies: number[] = [];
      let [countFrom, owed] = [Infinity, 0];
      const output = venue.follow(job.output, (messages) => {
        const now = Date.now();
        for (let index = 0; index < messages.count; index++) {
          const { ts, cents } = JSON.parse(String(messages.value(index)));
          owed -= cents;
          if (ts >= countFrom) latencies.push(now - ts);
        }
      });
      const send = (from: number, to: number, began: number) => {
        const due = (index: number) => ({ ...eventAt(index), ts: began + Math.floor(index / PER_MILLISECOND) });
        const some = Array.from({ length: to - from }, (_, index) => due(from + index));
        for (const { value } of some) owed += value >= 500 ? value * 100 : 0;
        return feed(some);
      };

      const measurement = await watch(program(job), async (until) => {
        await send(0, 100, Date.now());
        await until('began', () => owed === 0, 120_000);
        const began = Date.now();
        countFrom = began + warmUp;
        for (let sent = 0; sent < records; await sleep(5)) {
          const due = Math.min(records, (Date.now() - began) * PER_MILLISECOND);
          await send(sent, due, began);
          sent = due;
        }
        await until('gave each result once', () => owed === 0, 60_000);
      });
      await output.stop();
      const sorted = Float64Array.from(latencies).sort();
      return { measurement, p50: sorted[sorted.length >> 1], p99: sorted[Math.floor(sorted.length * 0.99)] };
    }

    function contender(program: Program) {
      const rounds: Awaited<ReturnType<typeof round>>[] = [];
      const run = async () => {
        const result = await round(program);
        rounds.push(result);
        return result.measurement;
      };
      return { run, rounds };
    }

    const contenders = { Thalweg: contender(ours('stateless')), 'Kafka Streams': contender(kafkaStreams('stateless')) };
    await bench.race({ title: 'Filter and map at 10,000 events a second', records }, contenders);
    const [us, them] = Object.entries(contenders).map(([name, { rounds }]) => {
      const [p50, p99] = (['p50', 'p99'] as const).map((at) => median(rounds.map((each) => each[at])));
      console.log(`  ${name}: median ${p50} ms, p99 ${p99} ms`);
      return p99;
    });
    bench.target('p99 latency, against Kafka Streams', us / them, { atMost: 1 });
  });

export default workload;
