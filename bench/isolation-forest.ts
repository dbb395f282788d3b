// Fits 100 trees of 256 on Mulcross-like rows in memory, sets the threshold from the scores of all, and scores all again.
import { mulcross } from '../src/generators/mulcross.ts';
import type { Bench } from './harness/index.ts';
import { raceLibraries, writeTable } from './outliers/race.ts';

export default async function isolationForest(bench: Bench): Promise<void> {
  const work = { title: 'Isolation Forest, fit and score', records: bench.size(500_000) };
  const table = writeTable(bench, mulcross(1, work.records));
  const ratio = await raceLibraries(bench, work, 'scikit-learn', ['isolation-forest', table]);
  bench.target('records per CPU second, against scikit-learn', ratio, { atLeast: 2 });
}
