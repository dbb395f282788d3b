import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  type Bench,
  type Command,
  type Contender,
  collecting,
  inRepository,
  measure,
  ONE_THREAD,
  python,
} from '../harness/index.ts';

const PEERS = ['scikit-learn==1.9.1', 'river==0.27.0', 'pandas==3.1.2'];

export function writeTable(bench: Bench, rows: Iterable<object>): string {
  const [path, all] = [join(bench.folder, 'table.csv'), [...rows]];
  writeFileSync(path, `${[Object.keys(all[0]), ...all.map(Object.values)].join('\n')}\n`);
  return path;
}

/**
 * Races thalweg/algorithms against a Python library on one thread, and gives how many times less CPU time it took. Each
 * side has its own chance, so in place of equal results, ours must rank the outliers about as well as the peer, or better.
 */
export async function raceLibraries(
  bench: Bench,
  work: { title: string; records: number },
  peer: string,
  args: string[],
) {
  const rocAuc: Record<string, number> = {};
  const contender = (name: string, command: Command): Contender => ({
    async run() {
      const whole = await measure(command, { env: ONE_THREAD });
      const timed = JSON.parse(whole.stdout);
      rocAuc[name] = timed.rocAuc;
      if (rocAuc.thalweg < rocAuc[peer] - 0.05) throw new Error(`ROC AUC is too low: ${JSON.stringify(rocAuc)}.`);
      return { ...whole, seconds: timed.seconds, cpuSeconds: timed.cpuSeconds };
    },
  });
  const figures = await bench.race(work, {
    thalweg: contender('thalweg', collecting('bench/outliers/library.js', ...args)),
    [peer]: contender(peer, [python('outliers', PEERS), inRepository('bench/outliers/peer.py'), ...args]),
  });
  console.log(`  ROC AUC: thalweg ${rocAuc.thalweg.toFixed(3)}, ${peer} ${rocAuc[peer].toFixed(3)}`);
  return figures[peer].cpuSeconds / figures.thalweg.cpuSeconds;
}
