// A hopping window must not cost a tumbling one times its overlap.
//
// A sum over 100 keys at 200 events a second for seven hours, in windows of an hour every 10 s (360 hold each event), and
// in tumbling windows of 10 s. A key has only 20 events in each 10 s, so closing windows is a large part of the work.
// The figure is the ratio of CPU seconds, whole processes, with `--state`.
import { join } from 'node:path';
import type { Workload } from './harness/index.ts';
import { START, writeLines } from './state/data.ts';
import { flowRun } from './state/run.ts';

const workload: Workload = async (bench) => {
  const records = bench.size(5_000_000);
  const event = (index: number) => `{"key":"k${index % 100}","ts":${START + index * 5},"value":1}`;
  const events = writeLines(join(bench.folder, 'events.ndjson'), records, event);
  const { tumbling, hopping } = await bench.race(
    { title: 'A reduce on 100 busy keys', records },
    {
      tumbling: flowRun(bench, 'tumbling', { events }, records),
      hopping: flowRun(bench, 'hopping', { events }, records * 360),
    },
  );
  bench.target('CPU of 1h every 10s, against tumbling 10s', hopping.cpuSeconds / tumbling.cpuSeconds, { atMost: 3 });
};

export default workload;
