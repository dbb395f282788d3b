// windowed-totals on a file of NDJSON events (6,000 events a window, 3 s of disorder), beside a hand-written loop that
// reads, parses and adds into Maps. Both are whole processes, start-up included, and write the same rows. With 2,000 keys
// there is a result for every third event.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { events as generate } from '../src/generators/events.ts';
import { node, thalweg, type Workload } from './harness/index.ts';
import { writeLines } from './state/data.ts';

const TARGETS = [
  { keys: 100, plain: 0.7, durable: 0.5 },
  { keys: 2000, plain: 0.7, durable: 0.7 },
];

export default (async (bench) => {
  const records = bench.size(2_000_000);
  const [events, totals, state] = ['events.ndjson', 'totals.ndjson', 'state'].map((name) => join(bench.folder, name));
  const before = () => {
    for (const path of [totals, state]) rmSync(path, { recursive: true, force: true });
  };
  const result = () => readFileSync(totals, 'utf8').split('\n').sort();
  const run = ['run', 'windowed-totals', '--in', events, '--out', totals];

  for (const target of TARGETS) {
    const source = generate(1, records, { keys: target.keys });
    writeLines(events, records, () => JSON.stringify(source.next().value));
    const { loop, plain, durable } = await bench.race(
      { title: `Windowed count and sum on a file, ${target.keys} keys; "durable" has --state`, records },
      {
        loop: { before, result, run: node('bench/peers/totals-loop.js', events, totals) },
        plain: { before, result, run: thalweg(...run) },
        durable: { before, result, run: thalweg(...run, '--state', state) },
      },
    );
    const what = `${target.keys} keys: rate against the loop`;
    bench.target(what, loop.seconds / plain.seconds, { atLeast: target.plain });
    bench.target(`${what}, with --state`, loop.seconds / durable.seconds, { atLeast: target.durable });
    bench.target('peak memory', Math.max(plain.megabytes, durable.megabytes), { atMost: 400, unit: 'MB' });
  }
}) satisfies Workload;
