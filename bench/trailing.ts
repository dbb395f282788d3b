// What a record costs in `trailing` must not grow with the length.
//
// 1,000 keys at ten events a second for three days, so a day holds 864 records of each key, and a minute one. The fields
// are a count and a sum, which subtract, and then a maximum, which can't. The figure is the ratio of CPU seconds, whole
// processes, with `--state`.
import { join } from 'node:path';
import type { Workload } from './harness/index.ts';
import { START, writeLines } from './state/data.ts';
import { flowRun } from './state/run.ts';

const [KEYS, EVERY] = [1000, 100];

const workload: Workload = async (bench) => {
  const records = bench.size(2_592_000);
  const event = (index: number) => `{"key":"k${index % KEYS}","ts":${START + index * EVERY},"value":1}`;
  const events = writeLines(join(bench.folder, 'events.ndjson'), records, event);
  /** The sum, over all records, of how many records are within a length. */
  const counted = (length: number) => {
    let sum = 0;
    for (let index = 0; index < records; index++)
      sum += Math.min(Math.floor(index / KEYS) + 1, Math.ceil(length / (KEYS * EVERY)));
    return sum;
  };

  for (const [fields, title, sumOf] of [
    ['sums', 'A count and a sum', (length: number) => 2 * counted(length)],
    ['max', 'A maximum', () => records],
  ] as const) {
    const { minute, day } = await bench.race(
      { title, records },
      {
        minute: flowRun(bench, `${fields} of 1m`, { events }, sumOf(60_000)),
        day: flowRun(bench, `${fields} of 24h`, { events }, sumOf(86_400_000)),
      },
    );
    bench.target(`${title}: CPU over 24h, against 1m`, day.cpuSeconds / minute.cpuSeconds, { atMost: 1.5 });
  }
};

export default workload;
