// Scores, then learns, each of a pump's readings in memory, with a window of 250. River keeps whole trees and visits every
// node once a window, so the paper's depth is slow there: its own, smaller defaults are the harder race.
import { pumpReadings } from '../src/generators/pump.ts';
import type { Bench } from './harness/index.ts';
import { raceLibraries, writeTable } from './outliers/race.ts';

export default async function halfSpaceTrees(bench: Bench): Promise<void> {
  for (const { trees, depth, rows, whose } of [
    { trees: 10, depth: 8, rows: 200_000, whose: "River's defaults" },
    { trees: 25, depth: 15, rows: 10_000, whose: "the paper's" },
  ]) {
    const work = { title: `${trees} trees of depth ${depth}, ${whose}`, records: Math.max(bench.size(rows), 3000) };
    const readings = [...pumpReadings(1, work.records, { faultShare: 0.01 })].map(({ ts: _, ...reading }) => reading);
    const ratio = await raceLibraries(bench, work, 'River', [
      'half-space-trees',
      writeTable(bench, readings),
      `${trees}`,
      `${depth}`,
    ]);
    bench.target(`records per CPU second at depth ${depth}, against River`, ratio, { atLeast: 20 });
  }
}
