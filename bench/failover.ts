// What an operator waits for, with the default settings and a running count on four partitions.
//
// 1. Two instances run, and one gets SIGKILL. The clock stops when events sent after that are all counted.
// 2. An instance starts with an empty state directory, and a million keys in the changelog. The clock stops when an
//    old key's count has gone up.
// 3. That instance is then left with nothing to read, and its CPU time is taken over 20 s.
import { readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../test/support/eventually.ts';
import { inRepository, measure, median, start, thalweg, type Workload } from './harness/index.ts';
import type { Job } from './kafka-peers/programs.ts';
import { START, Venue } from './kafka-peers/venue.ts';

const IDLE_SECONDS = 20;

function* oneOfEach(keys: number) {
  for (let key = 0; key < keys; key++) yield { key: `user-${key}`, ts: START, value: 1, page: '' };
}

const counting = ({ brokers, app, input, output, state }: Job, instance: number, ...more: string[]) =>
  thalweg(
    ...['run', inRepository('bench/state/pipeline.ts'), '--set', 'flow=running', '--brokers', brokers, '--app', app],
    ...['--in', `kafka:${input}`, '--out', `kafka:${output}`, '--state', `${state}-${instance}`, ...more],
  );

/** An application, its feeder, and a wait until so many keys have reached a count. */
async function stage(venue: Venue) {
  const job = await venue.job(await venue.topic());
  const reached = new Map<string, number>();
  const output = venue.follow(job.output, (messages) => {
    for (let index = 0; index < messages.count; index++) {
      const count = String(messages.value(index));
      reached.set(count, (reached.get(count) ?? 0) + 1);
    }
  });
  const until = (keys: number, count: number) =>
    eventually(() => {
      if (reached.get(`${count}`) !== keys) throw new Error(`${keys} keys never reached the count ${count}.`);
    });
  return { job, feed: await venue.feeder(job.input), until, output };
}

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

/** From Linux's count of ticks, of which a second has 100. */
function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

async function takeOver(venue: Venue): Promise<number> {
  const { job, feed, until, output } = await stage(venue);
  const instances = [0, 1].map((instance) => start(counting(job, instance)));
  try {
    await eventually(() => {
      if (!instances.every(({ said }) => /this instance has \d+, \d+\.\s*$/.test(said())))
        throw new Error(`The instances never shared the lanes:\n${instances.map(({ said }) => said())}`);
    });
    await feed(oneOfEach(1000));
    await until(1000, 1);
    return await secondsOf(async () => {
      await instances[0].stop('SIGKILL');
      await feed(oneOfEach(1000));
      await until(1000, 2);
    });
  } finally {
    await Promise.all([...instances.map(({ stop }) => stop()), output.stop()]);
  }
}

async function restoreAndRest(venue: Venue, keys: number, rounds: number) {
  const { job, feed, until, output } = await stage(venue);
  await feed(oneOfEach(keys));
  await measure(counting(job, 0, '--until-end'));
  await until(keys, 1);
  const [restores, idle]: number[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    rmSync(`${job.state}-0`, { recursive: true });
    await feed(oneOfEach(1000));
    const instance = start(counting(job, 0));
    try {
      restores.push(await secondsOf(() => until(1000, round + 2)));
      if (round > 0) continue;
      await sleep(10_000);
      const before = cpuSecondsOf(instance.pid());
      await sleep(1000 * IDLE_SECONDS);
      idle.push((cpuSecondsOf(instance.pid()) - before) / IDLE_SECONDS);
    } finally {
      await instance.stop();
    }
  }
  await output.stop();
  return { restore: median(restores), idle: idle[0] };
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const pauses: number[] = [];
    while (pauses.length < bench.repeats) pauses.push(await takeOver(venue));
    bench.target('the longest pause after a SIGKILL', Math.max(...pauses), { atMost: 15, unit: 's' });
    const { restore, idle } = await restoreAndRest(venue, Math.max(1000, bench.size(1_000_000)), bench.repeats);
    bench.target('from start to output, restoring a million keys', restore, { atMost: 20, unit: 's' });
    bench.target('an idle instance', 100 * idle, { atMost: 2, unit: '% of a core' });
  });

export default workload;
