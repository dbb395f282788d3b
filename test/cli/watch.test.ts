import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeChanges } from '../../src/cli/watch/watch.ts';
import { cli, startCli } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { scratch } from '../support/scratch.ts';

const PIPELINE = `
  import { from, pipeline } from 'thalweg';
  import { least } from './rule.ts';
  const sink = () => { throw new Error('The sink was opened.'); };
  const flow = () => {
    const events = from('in');
    return { big: events.filter(({ n }) => n >= least), copy: events.sink(sink) };
  };
  export default pipeline({ name: 'p', flow });`;

it('runs again when an import or an input is saved, and lives through a mistake', async () => {
  const cwd = scratch();
  const save = (name: string, text: string) => {
    writeFileSync(join(cwd, 'draft'), text);
    renameSync(join(cwd, 'draft'), join(cwd, name));
  };
  save('p.ts', PIPELINE);
  save('rule.ts', 'export const least = 2;');
  save('in.csv', 'n\n1\n2\n3\n');
  const { seen, kill } = startCli(['run', 'p.ts', '--in', 'in.csv', '--watch'], { cwd });
  const afterRun = (count: number) =>
    eventually(() => expect(seen.stderr.split('Waiting for a change')).toHaveLength(count + 1));

  await afterRun(1);
  expect(seen.stdout).toBe('{"n":2}\n{"n":3}\n');
  save('rule.ts', 'export const least = ;');
  await afterRun(2);
  expect(seen.stderr).toMatch(/rule\.ts has changed\.\n.*rule\.ts:1/);
  save('rule.ts', 'export const least = 3;');
  await afterRun(3);
  expect(seen.stdout).toContain('big: 1 removed, 0 added, 1 the same.\n- {"n":2}\ncopy: no change in 3 rows.');
  save('in.csv', 'n\n1\n2\n4\n');
  await afterRun(4);
  expect(seen.stdout).toContain('big: 1 removed, 1 added, 0 the same.\n- {"n":3}\n+ {"n":4}');
  expect((await kill('SIGINT')).code).toBe(0);
});

it('notices a plain script in a folder and a new file of a glob, and that two keys have traded values', async () => {
  const cwd = scratch();
  const save = (name: string, text: string) => {
    writeFileSync(join(cwd, 'draft'), text);
    renameSync(join(cwd, 'draft'), join(cwd, name));
  };
  mkdirSync(join(cwd, 'lib'));
  save(
    'p.ts',
    `import { from, pipeline } from 'thalweg';
    import { column } from './lib/column.mjs';
    export default pipeline({ name: 'p', flow: () => ({ counts: from('in').keyBy((row) => row[column]).count() }) });`,
  );
  save('lib/column.mjs', "export const column = 'x';");
  save('1.csv', 'x,y\na,b\nb,a\nb,a\n');
  const { seen, kill } = startCli(['run', 'p.ts', '--in', '*.csv', '--watch'], { cwd });
  await eventually(() => expect(seen.stderr).toContain('Waiting for a change'));
  save('lib/column.mjs', "export const column = 'y';");
  await eventually(() => expect(seen.stdout).toContain('- "a": 1\n- "b": 2\n+ "b": 1\n+ "a": 2'));
  save('2.csv', 'x,y\nc,c\n');
  await eventually(() => expect(seen.stdout).toContain('+ "c": 1'));
  await kill('SIGINT');
});

it('refuses state', async () => {
  const { code, stderr } = await cli(['run', 'word-count', '--demo', '--state', scratch(), '--watch']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('does not go with --state')]);
});

it('counts a row as often as it stands, and shows only the first few', () => {
  expect(describeChanges({ a: ['1', '1', '2'] }, { a: ['2', '1'] })).toEqual([
    'a: 1 removed, 0 added, 2 the same.',
    '- 1',
  ]);
  expect(describeChanges({}, { a: Array(25).fill('1') }).at(-1)).toBe('+ and 15 more');
});
