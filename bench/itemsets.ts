// Frequent itemsets on mushroom and retail, against PyFIM (C) and mlxtend, which are installed from PyPI.
//
// "In memory" is one call, from lists of strings to a list of itemsets, timed inside each process after three calls have
// warmed it. mlxtend is given its one-hot table for free. "File to file" is the whole command, start-up included.
// Results are compared by a sum of checksums, without the one itemset that every basket holds: PyFIM leaves it out.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, gunzipSync } from 'node:zlib';
import { hasSharedData, sharedData } from '../test/support/shared-data.ts';
import {
  type Bench,
  type Command,
  type Contender,
  collecting,
  inRepository,
  measure,
  ONE_THREAD,
  python,
  thalweg,
} from './harness/index.ts';

const WORK = [
  { name: 'mushroom', baskets: 8124, support: '0.1' },
  { name: 'retail', baskets: 88_162, support: '0.001' },
];

/** A program that prints its own times and its result. */
const selfTimed = (command: Command): Contender => ({
  async run() {
    const whole = await measure(command, { env: ONE_THREAD });
    return { ...whole, ...JSON.parse(whole.stdout) };
  },
  result: ({ stdout }) => JSON.parse(stdout).result,
});

function checksum(file: string): number {
  const rows = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return rows.reduce(
    (sum, { items, count, support }) => sum + (support < 1 ? crc32(`${items.join(' ')}:${count}`) : 0),
    0,
  );
}

export default async function itemsets(bench: Bench): Promise<void> {
  if (!hasSharedData) return;
  const interpreter = python('itemsets', ['pyfim==6.28', 'mlxtend==0.25.0']);
  const peer = (...args: string[]): Command => [interpreter, inRepository('bench/itemsets/peer.py'), ...args];
  const out = join(bench.folder, 'itemsets.ndjson');

  for (const { name, baskets: records, support } of WORK) {
    const file = join(bench.folder, `${name}.dat`);
    writeFileSync(file, gunzipSync(readFileSync(sharedData(`baskets/${name}.dat.gz`))));

    const { Thalweg, PyFIM, mlxtend } = await bench.race(
      { title: `${name} at ${support}, in memory`, records },
      {
        Thalweg: selfTimed(collecting('bench/itemsets/kernel.js', file, support, 'list')),
        PyFIM: selfTimed(peer('pyfim', file, support, 'list')),
        mlxtend: selfTimed(peer('mlxtend', file, support, 'list')),
      },
    );
    bench.target(`${name}: CPU time, against PyFIM`, Thalweg.cpuSeconds / PyFIM.cpuSeconds, { atMost: 2 });
    bench.target(`${name}: speed, against mlxtend`, mlxtend.cpuSeconds / Thalweg.cpuSeconds, { atLeast: 10 });

    const result = () => checksum(out);
    await bench.race(
      { title: `${name} at ${support}, file to file`, records },
      {
        Thalweg: {
          run: thalweg('run', 'fp-growth', '--in', file, '--out', out, '--set', `minSupport=${support}`),
          result,
        },
        PyFIM: { run: peer('pyfim', file, support, 'file', out), result },
      },
    );
  }

  const mushroom = join(bench.folder, 'mushroom.dat');
  await bench.race(
    { title: 'mushroom at 0.01, counted in memory', records: 8124 },
    {
      Thalweg: selfTimed(collecting('bench/itemsets/kernel.js', mushroom, '0.01', 'count')),
      PyFIM: selfTimed(peer('pyfim', mushroom, '0.01', 'count')),
    },
  );
  const counted = await measure(
    thalweg('run', 'fp-growth', '--in', mushroom, '--set', 'minSupport=0.01', '--set', 'countOnly=true'),
  );
  if (JSON.parse(counted.stdout).itemsets !== 90_751_401) throw new Error(`The count is wrong: ${counted.stdout}`);
  bench.target('mushroom at 0.01, countOnly: peak memory', counted.megabytes, { atMost: 500, unit: 'MB' });
}
