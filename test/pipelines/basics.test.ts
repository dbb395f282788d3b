import { statSync } from 'node:fs';
import { join } from 'node:path';
import { run } from 'thalweg';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import archive from '../../pipelines/archive.ts';
import totalsPipeline from '../../pipelines/windowed-totals.ts';
import wordCount from '../../pipelines/word-count.ts';
import { events } from '../../src/generators/events.ts';
import { byWindowAndKey, windowedTotals } from '../oracles/windowed-totals.ts';
import { cliOk } from '../support/cli.ts';
import { underKills } from '../support/kills.ts';
import { LONG } from '../support/long.ts';
import { rowsIn, writeRows } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

describe('word-count', () => {
  it('counts lower-cased runs of letters and digits, in any script', async () => {
    const lines = ["It's 4 o'clock, it IS.", '', 'Café cafe\u0301 हिन्दी __proto__ constructor'];
    const { counts } = await results(wordCount, { inputs: { lines }, batchSize: 1 });
    expect(Object.fromEntries(counts.map(({ word, count }) => [word, count]))).toEqual({
      ...{ it: 2, s: 1, 4: 1, o: 1, clock: 1, is: 1 },
      ...{ café: 2, हिन्दी: 1, proto: 1, constructor: 1 },
    });
  });
});

describe('windowed-totals', () => {
  it.each([1, 7, 10_000])('equals the oracle on a file out of order, in batches of %i', async (batchSize) => {
    const [input, totals, late] = ['in', 'totals', 'late'].map((name) => join(scratch(), `${name}.ndjson`));
    const rows = [...events(3, 3000, { keys: 5, step: 200, disorder: 30_000 })];
    writeRows(input, rows);
    await run(totalsPipeline, { inputs: { events: input }, outputs: { totals, late }, batchSize }).done;
    const expected = windowedTotals([rows], 60_000, 5000);
    expect(expected.late.length).toBeGreaterThan(50);
    expect(rowsIn(totals).sort(byWindowAndKey)).toEqual(expected.totals);
    expect(rowsIn(late)).toHaveLength(expected.late.length);
  });

  it("reads the user's own columns, and keeps a CSV file's ids as text", async () => {
    const input = 'User,When,Amount\n007,2024-03-01 00:00:30,1.5\n7,2024-03-01 00:00:40,2\n007,2024-03-01 00:00:50,3\n';
    const sets = ['key=user', 'time=when', 'value=amount'].flatMap((each) => ['--set', each]);
    const { rows } = await cliOk(['run', 'windowed-totals', '--in', '-', '--format', 'csv', ...sets], { input });
    expect(rows().map(({ key, sum }) => [key, sum])).toEqual([
      ['007', 4.5],
      ['7', 2],
    ]);
  });

  const kills = LONG ? 30 : 5;
  it(`loses, doubles and changes no row when it is killed ${kills} times`, { timeout: 600_000 }, async () => {
    const rows = [...events(5, 5000 * kills, { keys: 20, step: 300, disorder: 20_000 })];
    const expected = windowedTotals([rows], 60_000, 5000);
    await underKills(kills, () => {
      const cwd = scratch();
      writeRows(join(cwd, 'in.ndjson'), rows);
      const outputs = ['--out', 'totals.ndjson', '--out', 'late=late.ndjson'];
      const args = [
        'run',
        'windowed-totals',
        '--in',
        'in.ndjson',
        ...outputs,
        '--state',
        'state',
        '--batch-size',
        '200',
      ];
      return {
        args,
        call: { cwd },
        progress: () => statSync(join(cwd, 'totals.ndjson'), { throwIfNoEntry: false })?.size || 0,
        async verify() {
          expect((await cliOk(args, { cwd })).stderr).toContain('Read 0 records');
          expect(rowsIn(join(cwd, 'totals.ndjson')).sort(byWindowAndKey)).toEqual(expected.totals);
          expect(rowsIn(join(cwd, 'late.ndjson'))).toHaveLength(expected.late.length);
        },
      };
    });
  });
});

describe('archive', () => {
  it('drops repeats within the span, and keeps every message that has no id', async () => {
    const at = (minute: number, uuid?: string) => ({ uuid, ts: Date.UTC(2024, 0, 1, 0, minute) });
    const messages = [at(0, 'a'), at(1), at(1), at(30, 'b'), at(60, 'a'), at(61, 'a'), at(62, 'b')];
    const kept = await results(archive, { params: { time: 'ts' }, inputs: { sensor_messages: messages } });
    expect(kept.archive.toSorted((a: any, b: any) => a.ts - b.ts)).toEqual([0, 1, 2, 3, 5].map((n) => messages[n]));
  });
});
