// windowed-totals on a file of NDJSON events (100 keys, 6,000 events a window, 3 s of disorder), beside a hand-written
// loop that reads, parses and adds into Maps. Both are whole processes, start-up included, and write the same rows.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { measure, node, thalweg, type Workload } from './harness/index.ts';

export default (async (bench) => {
  const records = bench.size(2_000_000);
  const [events, totals, state] = ['events.ndjson', 'totals.ndjson', 'state'].map((name) => join(bench.folder, name));
  await measure(thalweg('feed', 'generate:events', events, '--count', `${records}`));

  const before = () => {
    for (const path of [totals, state]) rmSync(path, { recursive: true, force: true });
  };
  const result = () => readFileSync(totals, 'utf8').split('\n').sort();
  const run = ['run', 'windowed-totals', '--in', events, '--out', totals];
  const { loop, plain, durable } = await bench.race(
    { title: 'Windowed count and sum on a file; "durable" has --state', records },
    {
      loop: { before, result, run: node('bench/peers/totals-loop.js', events, totals) },
      plain: { before, result, run: thalweg(...run) },
      durable: { before, result, run: thalweg(...run, '--state', state) },
    },
  );
  bench.target("rate against the loop's", loop.seconds / plain.seconds, { atLeast: 0.7 });
  bench.target("rate against the loop's, with --state", loop.seconds / durable.seconds, { atLeast: 0.5 });
  bench.target('peak memory', Math.max(plain.megabytes, durable.megabytes), { atMost: 400, unit: 'MB' });
}) satisfies Workload;
