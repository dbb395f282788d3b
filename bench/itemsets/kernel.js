// node kernel.js FILE MIN_SUPPORT list|count: see ../itemsets.ts.
import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { fpGrowth } from '../../dist/src/algorithms/index.js';

const [path, support, mode] = process.argv.slice(2);
const lines = readFileSync(path, 'utf8').trim().split('\n');
const baskets = lines.map((line) => line.trim().split(' '));

function mine() {
  const itemsets = fpGrowth(baskets, { minSupport: Number(support), countOnly: mode === 'count' });
  return mode === 'count' ? itemsets.summary() : [...itemsets];
}

for (let round = 0; round < 3; round++) mine();
globalThis.gc();
const [began, cpu] = [performance.now(), process.cpuUsage()];
const found = mine();
const seconds = (performance.now() - began) / 1000;
const { user, system } = process.cpuUsage(cpu);

const result =
  mode === 'count'
    ? found.itemsets - [...fpGrowth(baskets, { minSupport: 1 })].length
    : found.reduce(
        (sum, { items, count }) => sum + (count < baskets.length ? crc32(`${items.join(' ')}:${count}`) : 0),
        0,
      );
console.log(JSON.stringify({ seconds, cpuSeconds: (user + system) / 1e6, result }));
