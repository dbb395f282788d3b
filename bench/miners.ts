// Which miner to choose: the five pipelines on the public basket sets, each as a whole command on one core.
// The exact ones must write the same rows, as many of each length as PyFIM finds. bongar's rows must be among those,
// and its recall is the share that it finds, over ten seeds at its default parameters.
import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { references } from '../test/algorithms/patterns/baskets.ts';
import { summaryOf } from '../test/oracles/itemsets.ts';
import { hasSharedData, sharedData } from '../test/support/shared-data.ts';
import { type Bench, type Contender, measure, thalweg } from './harness/index.ts';

const EXACT = ['fp-growth', 'parallel-fp-growth', 'apriori', 'son'];
const SUPPORTS: Record<string, number[]> = {
  'groceries.csv.gz': [0.01, 0.001],
  'kosarak-25k.dat.gz': [0.01, 0.0025],
  'retail.dat.gz': [0.01, 0.001],
  'mushroom.dat.gz': [0.3, 0.1],
};

const linesOf = (file: string) => readFileSync(file, 'utf8').split('\n').filter(Boolean);

export default async function miners(bench: Bench): Promise<void> {
  if (!hasSharedData) return;
  const [out, summaryOut] = ['itemsets.ndjson', 'summary.ndjson'].map((name) => join(bench.folder, name));

  for (const { file, support, summary } of references()) {
    if (!SUPPORTS[file].includes(support)) continue;
    const command = (miner: string, ...more: string[]) =>
      thalweg(
        'run',
        miner,
        '--in',
        sharedData(`baskets/${file}`),
        '--out',
        out,
        '--set',
        `minSupport=${support}`,
        ...more,
      );

    let truth = new Set<string>();
    const exact = (miner: string): Contender => ({
      run: command(miner),
      result() {
        const lines = linesOf(out);
        deepStrictEqual(
          summaryOf(
            lines.map((line) => JSON.parse(line)),
            summary.baskets,
          ),
          summary,
        );
        truth = new Set(lines);
        return lines.sort();
      },
    });
    const contenders = Object.fromEntries(EXACT.map((miner) => [miner, exact(miner)]));
    const title = `${file} at ${support}: ${summary.itemsets} itemsets`;
    await bench.race({ title, records: summary.baskets }, { ...contenders, bongar: { run: command('bongar') } });

    const recalls: number[] = [];
    let proven = 0;
    for (let seed = 1; seed <= bench.size(10); seed++) {
      await measure(command('bongar', '--set', `seed=${seed}`, '--out', `summary=${summaryOut}`));
      const [found, { complete }] = [linesOf(out), JSON.parse(linesOf(summaryOut)[0])];
      deepStrictEqual(
        found.filter((line) => !truth.has(line)),
        [],
      );
      deepStrictEqual(complete, found.length === truth.size);
      recalls.push((100 * found.length) / truth.size);
      if (complete) proven++;
    }
    const mean = recalls.reduce((a, b) => a + b) / recalls.length;
    console.log(
      `  bongar's recall: mean ${mean.toFixed(1)}%, least ${Math.min(...recalls).toFixed(1)}%; proven complete ${proven} of ${recalls.length} times`,
    );
  }
}
