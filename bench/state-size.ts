// State may outgrow memory, and state that expires does not grow.
//
// 1. A running sum over ten million keys, each seen once, in a scattered order. The figure is peak resident memory.
// 2. A window of a minute, and a `stateful` step with a `ttl` of a minute, over 1,000 events a second whose keys never
//    repeat, so nothing is freed unless it expires. One input is ten times as long as the other. The figures are peak
//    memory, and the peak size of the state folder, sampled ten times a second.
import { join } from 'node:path';
import type { Workload } from './harness/index.ts';
import { START, writeLines } from './state/data.ts';
import { expectFlat, flowRun } from './state/run.ts';

// An odd multiplier permutes the 32-bit numbers.
const event = (index: number) => `{"key":"user-${Math.imul(index, 0x9e3779b1) >>> 0}","ts":${START + index},"value":1}`;

const workload: Workload = async (bench) => {
  const [records, tenth] = [bench.size(10_000_000), bench.size(1_000_000)];
  const events = writeLines(join(bench.folder, 'long.ndjson'), records, event);
  const fewer = writeLines(join(bench.folder, 'short.ndjson'), tenth, event);

  const { running } = await bench.race(
    { title: 'A running reduce, every key new', records, repeats: 1 },
    { running: flowRun(bench, 'running', { events }, records) },
  );
  bench.target('peak memory of a running reduce', running.megabytes, { atMost: 600, unit: 'MB' });

  for (const [flow, what] of [
    ['minutes', 'windows'],
    ['ttl', 'ttl'],
  ]) {
    const peaks = [];
    for (const [path, count] of [
      [fewer, tenth],
      [events, records],
    ] as const) {
      const run = flowRun(bench, flow, { events: path }, count);
      const figures = await bench.race({ title: `State that expires by ${what}`, records: count, repeats: 1 }, { run });
      peaks.push({ megabytes: figures.run.megabytes, disk: run.disk });
    }
    expectFlat(bench, what, peaks);
  }
};

export default workload;
