// With `order: 'arrival'`, an ordered step answers at once on a quiet topic.
//
// Five events a second go to six partitions, nearly all to two of them, and `trailing` counts them by key behind a
// shuffle. The figure is the time from producing an event to reading its committed result, with default settings. A
// pipeline with only a `map` runs beside it, and shows what the commits and the machine take.
import { setTimeout as sleep } from 'node:timers/promises';
import { inRepository, thalweg, type Workload } from './harness/index.ts';
import { Venue } from './kafka-peers/venue.ts';
import { watch } from './kafka-peers/watch.ts';

const WARM_UP = 10;

async function p99Of(flow: string, venue: Venue, records: number): Promise<number> {
  const { brokers, app, input, output, state } = await venue.job(await venue.topic(6));
  const [outbox, writer] = [venue.kafka.outbox(), await venue.kafka.idempotentWriter()];
  const topic = await outbox.topic(input);
  const send = (index: number) => {
    const event = { key: `k${index % 7}`, ts: Date.now() };
    topic.add(index % 25 === 24 ? 2 + (index % 4) : index % 2, null, JSON.stringify(event), event.ts);
    return writer.send(outbox);
  };
  const latencies: number[] = [];
  const results = venue.follow(output, (messages) => {
    for (let index = 0; index < messages.count; index++) latencies.push(Date.now() - Number(messages.value(index)));
  });

  const command = thalweg(
    ...['run', inRepository('bench/state/pipeline.ts'), '--set', `flow=${flow}`, '--brokers', brokers, '--app', app],
    ...['--in', `kafka:${input}`, '--out', `kafka:${output}`, '--state', state],
  );
  await watch(command, async (until) => {
    await send(0);
    await until('began', () => latencies.length === 1, 120_000);
    for (let index = 1; index < WARM_UP + records; index++) await Promise.all([send(index), sleep(200)]);
    await until('gave each result once', () => latencies.length === WARM_UP + records, 60_000);
  });
  await results.stop();
  const sorted = Float64Array.from(latencies.slice(WARM_UP)).sort();
  const p99 = sorted[Math.floor(records * 0.99)];
  console.log(`  ${flow}: median ${sorted[records >> 1]} ms, p99 ${p99} ms`);
  return p99;
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const records = Math.max(20, bench.size(300));
    console.log(`A quiet topic of six partitions (${records} records)`);
    const [p99] = await Promise.all(['arrival', 'stateless'].map((flow) => p99Of(flow, venue, records)));
    bench.target('p99 latency', p99, { atMost: 500, unit: 'ms' });
  });

export default workload;
