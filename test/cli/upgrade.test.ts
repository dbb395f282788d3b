import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cliOk, parseLines } from '../support/cli.ts';
import { LONG } from '../support/long.ts';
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

it.runIf(LONG)('reads no partition again after an upgrade with workers', async () => {
  const cwd = scratch();
  mkdirSync(join(cwd, 'archive'));
  for (const partition of [0, 1]) {
    const file = join(cwd, `archive/p${partition}_000000000000-000000000000_w0-${partition}.v1.ndjson`);
    writeFileSync(file, `{"_partition":${partition},"_offset":0,"_time":0,"n":${partition}}\n`);
  }
  for (const added of [0, 10]) {
    writeFileSync(
      join(cwd, 'p.ts'),
      `import { from, pipeline } from 'thalweg';
      export default pipeline({ name: 'p', flow: () => ({ out: from('in').map(({ n }) => n + ${added}) }) });`,
    );
    await cliOk('run p.ts --in archive --out out.ndjson --state state --workers 2 --upgrade'.split(' '), { cwd });
  }
  expect(parseLines(readFileSync(join(cwd, 'out.ndjson'), 'utf8')).sort()).toEqual([0, 1]);
});
