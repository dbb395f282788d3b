// Inputs are read in step by event time, so a join of uneven inputs holds only what is in reach.
//
// One input has a record every 500 ms and the other one every 50 s, on 100 keys, and they are joined within a minute.
// A month (5.2 million records) is set against three days: peak memory and the peak size of the state folder must be
// flat. Read record for record, the sparse input would run ahead; read in turn, the dense one would be held whole.
import { join } from 'node:path';
import type { Workload } from './harness/index.ts';
import { START, writeLines } from './state/data.ts';
import { expectFlat, flowRun } from './state/run.ts';

const [DENSE, SPARSE, REACH, KEYS] = [500, 50_000, 60_000, 100];

const every = (step: number) => (index: number) => `{"key":"k${index % KEYS}","ts":${START + index * step},"value":1}`;

function countPairs(sparse: number, dense: number): number {
  let pairs = 0;
  for (let left = 0; left < sparse; left++) {
    const [first, last] = [(left * SPARSE - REACH) / DENSE, (left * SPARSE + REACH) / DENSE];
    for (let right = Math.max(0, first); right <= last && right < dense; right++)
      if (right % KEYS === left % KEYS) pairs++;
  }
  return pairs;
}

const workload: Workload = async (bench) => {
  const peaks = [];
  for (const days of [3, 30]) {
    const sparse = bench.size((days * 86_400_000) / SPARSE);
    const dense = (sparse * SPARSE) / DENSE;
    const inputs = {
      sparse: writeLines(join(bench.folder, 'sparse.ndjson'), sparse, every(SPARSE)),
      dense: writeLines(join(bench.folder, 'dense.ndjson'), dense, every(DENSE)),
    };
    const run = flowRun(bench, 'join', inputs, countPairs(sparse, dense));
    const figures = await bench.race({ title: `A join of ${days} days`, records: sparse + dense, repeats: 1 }, { run });
    peaks.push({ megabytes: figures.run.megabytes, disk: run.disk });
  }
  expectFlat(bench, 'uneven join', peaks);
};

export default workload;
