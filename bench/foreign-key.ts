// One change to a row that very many others refer to must stay within the memory budget.
//
// 100,000 rows refer to one, and each joined row holds a copy of it. That row then changes once, which at 4 kB makes
// 400 MB of results. The figure is the peak resident memory of the whole run, against `--memory` at its default.
import { join } from 'node:path';
import { parseSize } from '../src/base/size.ts';
import type { Workload } from './harness/index.ts';
import { START, writeLines } from './state/data.ts';
import { flowRun } from './state/run.ts';

const workload: Workload = async (bench) => {
  const records = bench.size(100_000);
  const child = (index: number) => `{"key":"k${index}","ts":${START + 1 + index},"value":0}`;
  const events = writeLines(join(bench.folder, 'children.ndjson'), records, child);
  for (const bytes of [100, 4000]) {
    const parent = (index: number) =>
      JSON.stringify({ ts: START + index * (records + 2), value: index + 1, text: 'x'.repeat(bytes) });
    const parents = writeLines(join(bench.folder, 'parents.ndjson'), 2, parent);
    const { run } = await bench.race(
      { title: `A foreign-key join, all rows to one of ${bytes} bytes`, records, repeats: 1 },
      { run: flowRun(bench, 'foreign key', { events, parents }, records * 3) },
    );
    bench.target(`peak memory at ${bytes} bytes`, run.megabytes, { atMost: parseSize('512m') / 1e6, unit: 'MB' });
  }
};

export default workload;
