// From the rows of KDD Cup 1999 in memory: samples a tenth, shuffles a copy, and fits 10 trees of depth 15.
// It ignores --scale. Without the data set (see THALWEG_DATA), it takes as many generated connections.
import { connections } from '../src/generators/connections.ts';
import { hasSharedData, sharedData } from '../test/support/shared-data.ts';
import type { Bench } from './harness/index.ts';
import { raceLibraries, writeTable } from './outliers/race.ts';

export default async function unsupervisedForest(bench: Bench): Promise<void> {
  const data = hasSharedData ? 'KDD Cup 1999' : 'generated connections';
  const work = { title: `Unsupervised random forest, fit on ${data}`, records: 494_021 };
  const table = hasSharedData
    ? sharedData('kdd99/kddcup-10-percent.csv.gz')
    : writeTable(bench, connections(1, work.records));
  const ratio = await raceLibraries(bench, work, 'scikit-learn', ['unsupervised-forest', table]);
  bench.target(`records per CPU second on ${data}, against scikit-learn`, ratio, { atLeast: 1 });
}
