import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cliOk, parseLines } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

it('rebuilds a step again after an edit of a file that the pipeline imports', async () => {
  const cwd = scratch();
  const write = (name: string, text: string) => writeFileSync(join(cwd, name), text);
  mkdirSync(join(cwd, 'prices'));
  write('in.ndjson', '1\n1\n1\n');
  write('prices/index.ts', "export * from './rate.js';");
  write(
    'p.ts',
    `import { from, pipeline } from 'thalweg';
    import { rate } from './prices';
    const logic = { initial: () => 0, onRecord: (n, step) => [(step.state += n * rate)] };
    export default pipeline({ name: 'p', flow: () => ({ out: from('in').stateful(logic, { name: 'sum' }) }) });`,
  );
  const call = 'run p.ts --in in.ndjson --out out.ndjson --state state --upgrade --rebuild sum --batch-size 1';
  for (const [rate, ...more] of [['1', '--max-batches', '2'], ['10']]) {
    write('prices/rate.ts', `export const rate = ${rate};`);
    await cliOk([...call.split(' '), ...more], { cwd });
  }
  const rows = parseLines(readFileSync(join(cwd, 'out.ndjson'), 'utf8'));
  expect([rows[0], rows.at(-1)]).toEqual([1, 30]);
});
