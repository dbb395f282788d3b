// What an upgrade costs, with a running count on four partitions.
//
// 1. While 10,000 events a second arrive for 100,000 keys, two instances on 4 lanes are replaced by two on 8. The pause
//    is the probe's longest delay from the new ones' start to the old ones' end.
// 2. With ten million keys and no instance running, a rescale from 4 lanes to 8 is set against a restore. Each is a
//    whole run with `--until-end` that starts from an empty directory.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Bench, measure, start, type Workload } from './harness/index.ts';
import { START, Venue } from './kafka-peers/venue.ts';
import { counting, longest, oneOfEach, probeOf } from './state/probe.ts';

const RATE = 10_000;

async function pauseAtCut(venue: Venue, keys: number): Promise<number> {
  const job = await venue.job(await venue.topic());
  const feed = await venue.feeder(job.input);
  await feed(oneOfEach('user', keys));
  const instances = [0, 1].map((number) => start(counting(job, number)));
  const probe = await probeOf(venue, job);
  await probe.during(() => sleep(5000));
  let sending = true;
  const sender = (async () => {
    for (let [began, sent] = [performance.now(), 0]; sending; await sleep(20)) {
      const length = Math.floor(((performance.now() - began) * RATE) / 1000) - sent;
      await feed(Array.from({ length }, () => ({ key: `user-${sent++ % keys}`, ts: START, value: 1, page: '' })));
    }
  })();
  try {
    const calm = longest(await probe.during(() => sleep(10_000)));
    console.log(`  With no upgrade, the longest delay is ${calm.toFixed(2)} s.`);
    const delays = await probe.during(async () => {
      const old = instances.map(({ done }) => done);
      instances.push(...[2, 3].map((number) => start(counting(job, number, '--upgrade', '--lanes', '8'))));
      await Promise.all(old);
    });
    await probe.stop();
    return longest(delays);
  } finally {
    sending = false;
    await Promise.all([sender, ...instances.map(({ stop }) => stop())]);
  }
}

async function rescaleToRestore(bench: Bench, venue: Venue, keys: number): Promise<number> {
  const job = await venue.job(await venue.topic());
  await (await venue.feeder(job.input))(oneOfEach('user', keys));
  await measure(counting(job, 0, '--until-end'));
  const { restore, rescale } = await bench.race(
    { title: 'Moving a count for each key', records: keys, repeats: 1 },
    {
      restore: { run: counting(job, 1, '--until-end') },
      rescale: { run: counting(job, 2, '--until-end', '--upgrade', '--lanes', '8') },
    },
  );
  const probe = await venue.topic();
  await (await venue.feeder(job.input))(oneOfEach('user', 1000));
  await measure(counting({ ...job, output: probe }, 2, '--until-end'));
  const counts: number[] = [];
  const ends = await venue.kafka.admin.offsets(probe, 'high');
  await venue.follow(
    probe,
    (some) => counts.push(...Array.from({ length: some.count }, (_, at) => Number(some.value(at)))),
    ends,
  ).done;
  if (counts.length !== Math.min(keys, 1000) || counts.some((count) => count !== 2))
    throw new Error('A key lost its count.');
  return rescale.seconds / restore.seconds;
}

const workload: Workload = (bench) =>
  Venue.use(bench, async (venue) => {
    const pause = await pauseAtCut(venue, bench.size(100_000));
    bench.target('the longest pause in an upgrade', pause, { atMost: 2, unit: 's' });
    const ratio = await rescaleToRestore(bench, venue, bench.size(10_000_000));
    bench.target('a rescale against a restore', ratio, { atMost: 2 });
  });

export default workload;
