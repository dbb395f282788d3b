// Follows docs/fraud.md, with the page's own commands.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { blocksOf, textOf } from '../docs/pages.ts';
import { cliOk } from '../support/cli.ts';
import { rowsIn } from '../support/ndjson.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const example = (file: string) => join(ROOT, 'examples/chargebacks', file);
const blocks = (language: string) =>
  blocksOf('docs/fraud.md').flatMap((block) => (block.language === language ? block.code : []));

it('the page shows the example as it is', () => {
  expect(textOf('examples/chargebacks/pipeline.ts')).toContain(blocks('ts')[0]);
});

it('the backtest and the incidents are as the page says', async () => {
  const cwd = scratch();
  const [[, script], replay, run] = blocks('sh').map((code) => code.trim().split(/[\s\\]+/));
  const thalweg = ([, command, file, ...flags]: string[]) => cliOk([command, example(file), ...flags], { cwd });
  const tableOf = (file: string) =>
    readFileSync(join(cwd, file), 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));
  execFileSync(process.execPath, [example(script)], { cwd });

  const { stdout, stderr } = await thalweg(replay);
  const stolen = new Set(tableOf('chargebacks.csv').map(([id]) => id));
  const alerts = tableOf('scores.csv').filter((cells) => cells.at(-1) === 'true');
  const right = alerts.filter(([id]) => stolen.has(id));
  const cards = new Set(right.map(([, , card]) => card));
  const counted = `It caught ${cards.size} of 20 incidents, and raised ${alerts.length} alerts, ${alerts.length - right.length} of them false.\n`;
  expect(blocks('text')).toEqual([counted]);
  expect(stdout + stderr).toContain(counted);

  await thalweg(run);
  const opened = rowsIn(join(cwd, 'incidents.ndjson')).filter(({ status }: any) => status === 'open') as any[];
  expect(opened.filter(({ verdict }) => stolen.has(verdict.value.id))).toHaveLength(cards.size);
  expect(opened[0].key).toBe('card-40');
  expect(opened[0].verdict.explanation[0]).toEqual({
    feature: 'burst',
    share: expect.closeTo(0.74, 2),
    value: 2,
    low: 1,
    high: 1,
  });
});
