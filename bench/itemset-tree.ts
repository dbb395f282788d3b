// The workload of Chen et al. (2016): 10 million baskets of 1 to 10 items out of 100 go into two itemset trees.
//
// Loading is the whole command, from a file to the answer of one query. Queries are timed in a process of their own,
// from the search of the trees to rules with their lift; the slowest of ten counts. Both use the pipeline's defaults.
import { deepStrictEqual } from 'node:assert';
import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { randomBaskets } from '../src/generators/market-baskets.ts';
import { type Bench, measure, median, node, thalweg } from './harness/index.ts';

const QUERY = ['11', '20'];

/** Writes the baskets, and counts by brute force the rules of `QUERY` that add one item. */
function writeBaskets(file: string, count: number): Map<string, number> {
  const together = new Map<string, number>();
  const descriptor = openSync(file, 'w');
  let text = '';
  for (const basket of randomBaskets(1, count)) {
    if (QUERY.every((item) => basket.includes(item))) {
      for (const item of basket) together.set(item, (together.get(item) ?? 0) + 1);
    }
    text += `${basket.join(' ')}\n`;
    if (text.length < 1e6) continue;
    writeSync(descriptor, text);
    text = '';
  }
  writeSync(descriptor, text);
  closeSync(descriptor);
  return together;
}

export default async function itemsetTree(bench: Bench): Promise<void> {
  const records = bench.size(10_000_000);
  const [baskets, queries] = ['baskets.dat', 'queries.dat'].map((name) => join(bench.folder, name));
  const together = writeBaskets(baskets, records);
  writeFileSync(queries, `${QUERY.join(' ')}\n`);
  const matching = together.get(QUERY[0]) ?? 0;
  const expected = [...together].filter(([item, count]) => !QUERY.includes(item) && count / matching >= 0.05);

  const { Thalweg } = await bench.race(
    { title: 'Into the itemset tree', records, repeats: 1 },
    {
      Thalweg: {
        run: thalweg('run', 'itemset-tree', '--in', `baskets=${baskets}`, '--in', `queries=${queries}`),
        result({ stdout }) {
          const rules = stdout
            .trim()
            .split('\n')
            .map((line) => JSON.parse(line));
          const found = rules
            .filter((rule) => rule.consequent.length === 1)
            .map((rule) => [rule.consequent[0], rule.count]);
          deepStrictEqual(found.sort(), expected.sort());
        },
      },
    },
  );
  bench.target('time to load', Thalweg.seconds, { atMost: 60, unit: 's' });
  bench.target('peak memory', Thalweg.megabytes, { atMost: 1000, unit: 'MB' });

  const seconds: number[] = JSON.parse((await measure(node('bench/itemsets/queries.js', String(records)))).stdout);
  console.log(`  A query of two items: median ${median(seconds).toFixed(2)} s`);
  bench.target('the slowest query', Math.max(...seconds), { atMost: 1, unit: 's' });
}
