import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { events } from '../../src/generators/events.ts';
import { range } from '../connectors/kafka/client.ts';
import { cli, cliOk } from '../support/cli.ts';
import { rowsIn, toLines, writeRows } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

const START = Date.UTC(2024, 0, 1);
const LIMIT = `import { from, pipeline, z } from 'thalweg';
export default pipeline({
  name: 'limit',
  params: { limit: z.number().default(5) },
  flow: ({ limit }) => ({
    scores: from('in', { schema: z.looseObject({ v: z.number() }), time: 'ts' }).map((row) => ({ ...row, score: row.v, anomaly: row.v > limit })),
  }),
});`;
/** It remembers the rows that it was fitted on, so any leak shows. */
const MEMORY = `import { all, from, pipeline } from 'thalweg';
const remembering = {
  format: 'ids/1',
  fit: (rows) => [...rows].map((row) => row.v),
  predict: (seen, row) => ({ score: seen.length, anomaly: seen.includes(row.v) }),
  unscored: { score: null, anomaly: false },
};
export default pipeline({ name: 'memory', flow: () => {
  const rows = from('in');
  return { scores: rows.apply(rows.window(all()).fit(remembering)) };
} });`;

function project(files: Record<string, string> = {}) {
  const cwd = scratch();
  for (const [name, text] of Object.entries({ 'limit.ts': LIMIT, 'memory.ts': MEMORY, ...files }))
    writeFileSync(join(cwd, name), text);
  writeRows(join(cwd, 'events.ndjson'), events(1, 2000, { keys: 3, step: 200 }));
  return { cwd };
}
/** In the earlier half the bad rows are those above 7, and in the later those above 3. */
const DRIFTING = range(3000).map((index) => ({
  ts: START + index * 1000,
  v: index % 10,
  label: index % 10 > (index < 1500 ? 7 : 3),
}));
const findings = async (args: string[], call: object) => (await cliOk(['replay', ...args, '--json'], call)).rows()[0];

describe('--sweep', () => {
  it('reads its input once, chooses on the earlier half and reports on the later', async () => {
    const call = { ...project(), input: toLines(DRIFTING) };
    const { sweep, metrics } = await findings(
      ['limit.ts', '--in', '-', '--label', 'label', '--sweep', 'limit=3,5,7', '--out', 'best.ndjson'],
      call,
    );
    expect(
      sweep.settings.map(({ params, earlier, later }: any) => [params.limit, earlier.precision, later.recall]),
    ).toEqual([
      [7, 1, 1 / 3],
      [5, 0.5, 2 / 3],
      [3, 1 / 3, 1],
    ]);
    expect(metrics).toMatchObject({ rows: 1500, tp: 300, fn: 600, fp: 0 });
    expect(rowsIn(join(call.cwd, 'best.ndjson')).filter(({ anomaly }) => anomaly)).toHaveLength(600);
  });

  it('gives each setting of a grid the rows of a replay of its own, in a range too', async () => {
    const [call, args] = [
      project(),
      ['windowed-totals', '--in', 'events.ndjson', '--from', '2024-01-01T00:02:30Z', '--to', '2024-01-01T00:05Z'],
    ];
    const { sweep } = await findings([...args, '--sweep', 'size=20s,2m', '--sweep', 'key=key,value'], call);
    expect(sweep.settings).toHaveLength(4);
    for (const { params, rows } of sweep.settings) {
      expect(
        (await cliOk(['replay', ...args, '--set', `size=${params.size}`, '--set', `key=${params.key}`], call)).rows(),
      ).toHaveLength(rows);
    }
  });

  it('names the line of a bad record', async () => {
    const call = project({ 'bad.csv': 'ts,v,label\n1,1,0\n2,many,0\n' });
    const exit = await cli(['replay', 'limit.ts', '--in', 'bad.csv', '--label', 'label', '--sweep', 'limit=1,2'], call);
    expect(exit).toMatchObject({ code: 1, stderr: expect.stringMatching(/^bad\.csv, line 3: "v" should be a number/) });
  });
});

it('--folds scores each row once, with a model that has seen all folds but its own', async () => {
  const call = { ...project(), input: toLines(range(200).map((v) => ({ v, label: v % 2 }))) };
  const args = ['memory.ts', '--in', '-', '--label', 'value.label', '--budget', '100%'];
  expect((await findings(args, call)).metrics).toMatchObject({ rows: 200, alerts: 200 });
  const { metrics, folds, budget } = await findings([...args, '--folds', '4'], call);
  expect([metrics.rows, metrics.alerts, folds.length]).toEqual([200, 0, 4]);
  expect(budget.threshold).toBe(200 - Math.max(...folds.map(({ rows }: any) => rows)));
});

it('--labels takes incidents as a spreadsheet saves them, and prints rows and figures apart', async () => {
  const call = {
    ...project({
      'incidents.csv': '\ufeffStart;End\r\n2024-01-01 00:00:05;2024-01-01 00:00:08\r\n2025-01-01;2025-01-02\r\n',
    }),
    input: toLines(DRIFTING.slice(0, 20)),
  };
  const { rows, stderr } = await cliOk(['replay', 'limit.ts', '--in', '-', '--labels', 'incidents.csv'], call);
  expect(rows()).toHaveLength(20);
  expect(stderr).toMatch(/1 lie outside the rows[\s\S]*True alerts \(tp\) +3 [\s\S]*Time to detection +1 s +undefined/);
});

describe('--compare', () => {
  const TOTALS = ['windowed-totals', '--in', 'events.ndjson'];

  it.each(['old.ndjson', 'old.csv', 'old.parquet'])(
    'finds no difference from its own %s, and fails on one',
    async (file) => {
      const call = project();
      await cliOk(['run', ...TOTALS, '--out', file], call);
      expect((await cliOk(['replay', ...TOTALS, '--compare', file, '--fail-on-diff'], call)).stderr).toContain(
        `No difference from ${file} in 21 rows.`,
      );
      const exit = await cli(
        ['replay', ...TOTALS, '--set', 'grace=0', '--compare', file, '--fail-on-diff', '--json'],
        call,
      );
      expect([exit.code, exit.rows()[0].differences]).toMatchObject([
        1,
        { added: 0, removed: 0, by: ['key', 'start', 'end'] },
      ]);
    },
  );

  it('takes other parameters, and another pipeline', async () => {
    const call = {
      ...project({ 'new.ts': LIMIT.replace('row.v > limit', 'row.v >= limit') }),
      input: toLines(DRIFTING),
    };
    const against = async (...what: string[]) =>
      (await findings(['limit.ts', '--in', '-', ...what.flatMap((each) => ['--compare', each])], call)).differences;
    expect(await against('limit=7')).toMatchObject({ changed: 600, same: 2400, fields: { anomaly: 600 } });
    expect(await against('new.ts', 'limit=6')).toMatchObject({ changed: 0, same: 3000 });
  });

  it('takes the last count of each word, however many came before', async () => {
    const call = project({ 'lines.txt': 'a b a\nb a\nc\n' });
    await cliOk(['run', 'word-count', '--in', 'lines.txt', '--batch-size', '1', '--out', 'old.ndjson'], call);
    expect(
      (await findings(['word-count', '--in', 'lines.txt', '--compare', 'old.ndjson'], call)).differences,
    ).toMatchObject({ same: 3, removed: 0, changed: 0 });
  });
});

it.each([
  [['--label', 'truth'], /No row of the output "totals" has a value in "truth"\. The first has \["key"/],
  [['--fail-on-diff'], /--fail-on-diff needs --compare/],
  [['--sweep', 'sise=1m,2m'], /no parameter "sise"/],
  [['--label', 'key', '--folds', '3'], /--folds is for a model that is fitted over all\(\)/],
  [['--report', 'events.ndjson'], /would overwrite the input/],
  [['--compare', 'old.ndjson', '--out', 'old.ndjson'], /would overwrite the input old\.ndjson/],
])('refuses %j', async (args, message) => {
  const exit = await cli(
    ['replay', 'windowed-totals', '--in', 'events.ndjson', ...args],
    project({ 'old.ndjson': '' }),
  );
  expect(exit).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
