import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeInspection, inspect } from '../../src/cli/actions/inspection.ts';
import { cliOk } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const ORDERS = `Orders\n\nPlaced at;card;amount;it's \`\${x}\`
13/03/2024 10:00:10;0042;1.234,50;a
13/03/2024 10:00:00;4111;2,5;
02/04/2024 09:00:00;4111;3;Zoë
`;

function folderWith(name: string, content: string | Buffer) {
  const cwd = scratch();
  writeFileSync(join(cwd, name), content);
  return cwd;
}
const shown = async (name: string, content: string | Buffer, settings = {}) =>
  describeInspection(await inspect(join(folderWith(name, content), name), settings)).join('\n');

test('inspect shows what was decided, and a from() to paste', async () => {
  const text = await shown('orders.csv', Buffer.from(ORDERS, 'latin1'));
  expect(text).toMatch(/Format +csv\n +Encoding +windows-1252\n +Delimiter +";"\n +Header +row 3/);
  expect(text).toMatch(/"Placed at", with the day first, from 2024-03-13T10:00:00Z .* 1 out of order, by up to 10s/);
  expect(text).toMatch(/card +text\n +amount +number, decimal comma\n.*text, 1 missing/);
  expect(text).toMatch(/card: z\.string\(\),.*time: 'Placed at',\n {2}grace: '30s',\n\}\)$/s);
});

test('it finds a nested time, and says why a likely one is refused', async () => {
  expect(await shown('a.ndjson', '{"id":1,"meta":{"at":1709251200}}\n')).toContain("time: 'meta.at'");
  const daily = 'date,n\n20240301,1\n';
  expect(await shown('a.csv', daily)).toMatch(/Time +in "date", .*--time-format yyyyMMdd/);
  expect(await shown('a.csv', daily, { timeFormat: 'yyyyMMdd' })).toContain("timeFormat: 'yyyyMMdd'");
});

test('init --in writes a pipeline that reads the file, and that feed --schema types cells by', async () => {
  const cwd = folderWith('orders.csv', ORDERS);
  expect((await cliOk(['init', '--in', 'orders.csv'], { cwd })).stdout).toContain('run pipeline.ts --in orders.csv');
  expect(readFileSync(join(cwd, 'thalweg.config.ts'), 'utf8')).toContain("dateOrder: 'dmy'");
  writeFileSync(join(cwd, 'more.csv'), `${ORDERS.replace('0042', '42')}14/03/2024 09:00:00;7;1;late\n`);
  const [run, fed] = await Promise.all([
    cliOk(['run', 'pipeline.ts', '--in', 'more.csv', '--out', 'late=-'], { cwd }),
    cliOk(['feed', 'more.csv', '-', '--schema', 'pipeline.ts'], { cwd }),
  ]);
  expect(run.rows()).toMatchObject([{ value: { card: '7' } }]);
  expect(fed.rows().map(({ card }) => card)).toEqual(['42', '4111', '4111', '7']);
});
