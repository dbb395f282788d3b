// What metric-anomalies costs once its memory is full.
// 1. In memory: CPU time for a value, with one key and with 1,000 in turn, and the size of a key's state.
// 2. On Kafka, exactly once: 10,000 keys, each once a second, with all three outputs. After the first seconds, which write
//    each key's first snapshot, it counts the CPU time of all threads and the bytes of the changelog. Linux only.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeValue } from '../src/state/encoding.ts';
import { AGE, agedState, detector, readingOf } from './detectors/warm-metrics.ts';
import { type Bench, inRepository, median, start, thalweg, type Workload } from './harness/index.ts';
import { type Event, Venue } from './kafka-peers/venue.ts';

const [SETTLING, MEASURED] = [5, 60];
const TICKS_A_SECOND = 10;

function microsecondsEach(aged: unknown, keys: number): number {
  const states = Array.from({ length: keys }, () => structuredClone(aged));
  const rounds = Array.from({ length: 5 }, (_, round) => {
    const readings = Array.from({ length: 20_000 }, (_, i) =>
      readingOf(i % keys, AGE + Math.floor((round * 20_000 + i) / keys)),
    );
    const before = process.cpuUsage();
    for (const [i, reading] of readings.entries()) detector.next(states[i % keys], reading, reading.ts);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / readings.length;
  });
  return median(rounds);
}

/** User and system time, which /proc counts in hundredths of a second. */
function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

async function onKafka(bench: Bench, venue: Venue, stateBytes: number): Promise<void> {
  const keys = bench.size(10_000);
  const { brokers, app, input, output, state } = await venue.job(await venue.topic());
  const feed = await venue.feeder(input);
  const running = start(
    thalweg(
      ...['run', inRepository('bench/detectors/warm-metrics.ts'), '--brokers', brokers, '--app', app, '--state', state],
      ...['--in', `kafka:${input}`, '--out', `scores=kafka:${output}`, '--memory', '4g'],
      ...['alerts', 'incidents'].flatMap((name) => ['--out', `${name}=kafka:${output}-${name}`]),
    ),
  );
  let [scored, changelogBytes] = [0, 0];
  const scores = venue.follow(output, (messages) => {
    scored += messages.count;
  });

  /** Feeds these seconds in real time, and waits for all but the last, which no later time has released yet. */
  async function play(from: number, to: number): Promise<number> {
    const began = performance.now();
    for (let tick = 0; tick < (to - from) * TICKS_A_SECOND; tick++) {
      const [first, end] = [tick, tick + 1].map((each) => Math.floor((each * keys) / TICKS_A_SECOND));
      const readings = Array.from({ length: end - first }, (_, i) =>
        readingOf((first + i) % keys, AGE + from + Math.floor((first + i) / keys)),
      );
      await sleep(began + (1000 * tick) / TICKS_A_SECOND - performance.now());
      await feed(readings as unknown as Event[]);
    }
    const fed = performance.now();
    while (scored < (to - 1) * keys) await Promise.race([sleep(20), running.done]);
    return (performance.now() - fed) / 1000;
  }

  try {
    await play(0, SETTLING);
    const changelog = `${app}-changelog`;
    const [cpuBefore, from] = [cpuSecondsOf(running.pid()), await venue.kafka.admin.offsets(changelog, 'high')];
    const behind = await play(SETTLING, SETTLING + MEASURED);
    const cpu = cpuSecondsOf(running.pid()) - cpuBefore;
    const { megabytes } = await running.stop();
    for (const [partition, until] of (await venue.kafka.admin.offsets(changelog, 'high')).entries()) {
      const cursor = venue.kafka.openPartition(changelog, partition, { from: from[partition], until });
      for (let some = await cursor.read(10_000); some; some = await cursor.read(10_000)) {
        for (let i = 0; i < some.count; i++) changelogBytes += some.value(i)?.length ?? 0;
      }
    }
    console.log(
      `${keys} keys for ${MEASURED} s: ${behind.toFixed(1)} s behind at the end, ${megabytes.toFixed(0)} MB at most`,
    );
    bench.target('CPU seconds for each second of input', cpu / MEASURED, { atMost: 1, unit: 'cores' });
    const each = changelogBytes / MEASURED / keys;
    bench.target(`changelog for a record (${each.toFixed(0)} B), against its key's state`, each / stateBytes, {
      atMost: 0.05,
    });
  } finally {
    await running.stop();
    await scores.stop();
  }
}

export default (async (bench) => {
  const aged = agedState();
  const stateBytes = encodeValue(aged, 'detect').length;
  bench.target('CPU time for a value', microsecondsEach(aged, 1), { atMost: 15, unit: 'µs' });
  bench.target('the same with 1,000 keys in turn', microsecondsEach(aged, 1000), { atMost: 15, unit: 'µs' });
  bench.target("a metric's state", stateBytes / 1000, { atMost: 100, unit: 'kB' });
  await Venue.use(bench, (venue) => onKafka(bench, venue, stateBytes));
}) satisfies Workload;
