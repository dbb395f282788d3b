// A pipeline that is bound by its own function, on one file, with one worker and with two. Both write the same rows.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, inRepository, thalweg } from './harness/index.ts';

export default async function workers(bench: Bench): Promise<void> {
  const records = bench.size(100_000);
  const input = join(bench.folder, 'seeds.ndjson');
  writeFileSync(input, Array.from({ length: records }, (_, seed) => `{"seed":${seed}}\n`).join(''));

  const contender = (count: number) => {
    const output = join(bench.folder, `walks-${count}.ndjson`);
    const pipeline = inRepository('bench/workers/random-walks.ts');
    return {
      run: thalweg('run', pipeline, '--in', input, '--out', output, '--workers', String(count)),
      result: () => createHash('sha256').update(readFileSync(output)).digest('hex'),
    };
  };
  const figures = await bench.race(
    { title: 'A random walk of 20,000 steps for each record', records },
    { 'one worker': contender(1), 'two workers': contender(2) },
  );
  const ratio = figures['two workers'].recordsPerSecond / figures['one worker'].recordsPerSecond;
  bench.target('two workers against one', ratio, { atLeast: 1.7 });
}
