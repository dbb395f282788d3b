// Each sample is a run of outer-join.ts that a version of the store format stopped after 100 of its 200 records.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from 'thalweg';
import { expect, it, onTestFinished } from 'vitest';
import { parseLines } from '../support/cli.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import outerJoin from './outer-join.ts';

it.each([1, 2])('a join that store format %i left goes on, through further restarts', async (version) => {
  const folder = scratch();
  cpSync(join(ROOT, `test/fixtures/join-v${version}`), folder, { recursive: true });
  // The state knows its output by a relative path.
  process.chdir(folder);
  onTestFinished(() => process.chdir(ROOT));
  const [events, rows, state] = ['events.ndjson', 'rows.ndjson', 'state'];
  const linesOf = (file: string) => parseLines(readFileSync(file, 'utf8'));
  expect(linesOf(rows).length).toBeGreaterThan(40);
  const said: string[] = [];
  const log = ({ message }: { message: string }) => void said.push(message);
  for (const maxBatches of [1, 2, undefined]) {
    await run(outerJoin, { inputs: { events }, outputs: { rows }, state, batchSize: 10, maxBatches, log }).done;
  }
  expect(said.filter((message) => message.includes('BigInts'))).toHaveLength(version === 1 ? 1 : 0);

  const all = linesOf(events);
  const expected = all.flatMap((one) => {
    const near = all.filter(({ key, left, ts }) => key === one.key && left !== one.left && Math.abs(ts - one.ts) <= 40);
    if (near.length === 0) return [one.left ? [one.ts, null] : [null, one.ts]];
    return one.left ? near.map((other) => [one.ts, other.ts]) : [];
  });
  expect(linesOf(rows).map(String).sort()).toEqual(expected.map(String).sort());
});
