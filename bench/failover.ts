// What an operator waits for, with a running count of ten million keys on four partitions, and `--standby 1`.
//
// Pauses are those of state/probe.ts. As a supervisor would, the bench waits for /readyz between two restarts.
//
// 1. A second instance starts with an empty directory, warms up, and takes half the lanes.
// 2. The first gets SIGKILL, and starts again with its directory.
// 3. Both are restarted in turn.
// 4. One is left alone with nothing to read, and its CPU time is taken over 20 s.
// 5. In a small application, the probe's median delay with four lanes is set against that with one, which has no shuffle.
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSecondsOf, measure, median, start, type Workload } from './harness/index.ts';
import type { Job } from './kafka-peers/programs.ts';
import { Venue } from './kafka-peers/venue.ts';
import { counting, longest, oneOfEach, probeOf, until } from './state/probe.ts';

const IDLE_SECONDS = 20;

function instanceOf(job: Job, number: number, ...more: string[]) {
  const { said, stop, pid } = start(counting(job, number, '--standby', '1', '--ui', '0', ...more));
  const isReady = async (lanes: number) => {
    const [url, share] = [
      /dashboard is at (\S+)/.exec(said())?.[1],
      [...said().matchAll(/instance has (.*)\./g)].at(-1)?.[1],
    ];
    const held = share === 'all' ? Infinity : (share?.match(/\d+/g)?.length ?? 0);
    return url !== undefined && held === lanes && (await fetch(new URL('/readyz', url))).ok;
  };
  return { stop, pid, has: (lanes: number) => until(`instance ${number} is ready`, () => isReady(lanes)) };
}

async function pausesWith(venue: Venue, keys: number) {
  const job = await venue.job(await venue.topic());
  await (await venue.feeder(job.input))(oneOfEach('user', keys));
  await measure(counting(job, 0, '--until-end'));
  const instances = [instanceOf(job, 0)];
  const balanced = () => Promise.all(instances.map((instance) => instance.has(2)));
  const join = async (number: number) => {
    instances[number] = instanceOf(job, number);
    await balanced();
  };
  try {
    await instances[0].has(Infinity);
    const probe = await probeOf(venue, job);
    const began = performance.now();
    const joining = longest(await probe.during(() => join(1)));
    console.log(`  A new instance was ready after ${((performance.now() - began) / 1000).toFixed(0)} s.`);
    const killed = longest(await probe.during(() => instances[0].stop('SIGKILL')));
    const rolling = await probe.during(async () => {
      await join(0);
      for (const number of [1, 0]) await instances[number].stop().then(() => join(number));
    });
    await probe.stop();
    await instances[1].stop();
    await sleep(10_000);
    const before = cpuSecondsOf(instances[0].pid());
    await sleep(1000 * IDLE_SECONDS);
    return {
      joining,
      killed,
      rolling: longest(rolling),
      idle: (cpuSecondsOf(instances[0].pid()) - before) / IDLE_SECONDS,
    };
  } finally {
    await Promise.all(instances.map(({ stop }) => stop()));
  }
}

async function delayWith(venue: Venue, lanes: number): Promise<number> {
  const job = await venue.job(await venue.topic());
  const instance = instanceOf(job, 0, '--lanes', String(lanes));
  try {
    const probe = await probeOf(venue, job);
    const delays = await probe.during(() => sleep(10_000));
    await probe.stop();
    return median(delays);
  } finally {
    await instance.stop();
  }
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const { joining, killed, rolling, idle } = await pausesWith(venue, bench.size(10_000_000));
    bench.target('the longest pause while a new instance joins', joining, { atMost: 2, unit: 's' });
    bench.target('the longest pause after a SIGKILL', killed, { atMost: 10, unit: 's' });
    bench.target('the longest pause in a rolling restart', rolling, { atMost: 2, unit: 's' });
    bench.target('an idle instance', 100 * idle, { atMost: 2, unit: '% of a core' });
    const [one, four] = [await delayWith(venue, 1), await delayWith(venue, 4)];
    console.log(
      `  The median delay is ${(1000 * one).toFixed(0)} ms with one lane, and ${(1000 * four).toFixed(0)} ms with four.`,
    );
    bench.target('the delay with a shuffle, against that without', four / one, { atMost: 1.25 });
  });

export default workload;
