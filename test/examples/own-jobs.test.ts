// Three jobs that no shipped pipeline does, run from the command line on CSV files.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cliOk } from '../support/cli.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const example = (name: string) => join(ROOT, 'examples', name, 'pipeline.ts');
const iso = (time: string) => `2024-03-01T${time}Z`;
const at = (time: string) => Date.parse(iso(time));

function csv(header: string, rows: unknown[][]): string {
  const file = join(scratch(), 'input.csv');
  writeFileSync(file, [header, ...rows, ''].join('\n'));
  return file;
}

test.each(['sessions', 'unpaid-orders', 'own-detector'])('%s fits in 40 lines', (name) => {
  expect(readFileSync(example(name), 'utf8').trimEnd().split('\n').length).toBeLessThanOrEqual(40);
});

test('a session ends after half an hour without a click, and its clicks are put in order', async () => {
  const clicks = csv('ts,user,page', [
    [iso('09:00:30'), 'ann', '/shoes'],
    [iso('09:00:00'), 'ann', '/'],
    [iso('09:10:00'), 'bob', '/'],
    [iso('09:30:00'), 'ann', '/cart'],
    [iso('10:00:00'), 'ann', '/help'],
  ]);
  expect((await cliOk(['run', example('sessions'), '--in', clicks])).rows()).toEqual([
    { user: 'bob', start: at('09:10'), seconds: 0, clicks: 1, entry: '/', exit: '/' },
    { user: 'ann', start: at('09:00'), seconds: 1800, clicks: 3, entry: '/', exit: '/cart' },
    { user: 'ann', start: at('10:00'), seconds: 0, clicks: 1, entry: '/help', exit: '/help' },
  ]);
});

test('an order is unpaid unless a payment comes within 30 minutes', async () => {
  const ids = ['prompt', 'just-in-time', 'too-late', 'never'];
  const orders = csv(
    'ts,id,amount',
    ids.map((id) => [iso('09:00:00'), id, 25]),
  );
  const payments = csv('ts,order', [
    [iso('09:01:00'), 'prompt'],
    [iso('09:02:00'), 'unknown'],
    [iso('09:30:00'), 'just-in-time'],
    [iso('09:30:01'), 'too-late'],
  ]);
  const exit = await cliOk([
    'run',
    example('unpaid-orders'),
    '--in',
    `orders=${orders}`,
    '--in',
    `payments=${payments}`,
  ]);
  expect(exit.rows().sort((a, b) => a.id.localeCompare(b.id))).toEqual(
    ['never', 'too-late'].map((id) => ({ ts: at('09:00'), id, amount: 25, due: at('09:30') })),
  );
});

test("a backtest of one's own detector finds the limit between the noise and the spikes", async () => {
  // Each sensor cycles through five values, so the deviation is 1, noise scores up to 2, and a spike about 8.
  const rows = Array.from({ length: 1000 }, (_, step) =>
    [10, 500].map((level) => {
      const spike = step % 100 === 75;
      return [at('00:00') + step * 60_000, `sensor-${level}`, level + (spike ? 10 : step % 5), Number(spike)];
    }),
  );
  const call = [
    'replay',
    example('own-detector'),
    '--in',
    csv('ts,sensor,value,label', rows.flat()),
    '--label',
    'label',
  ];
  const report = join(scratch(), 'report.html');

  const { stdout } = await cliOk([...call, '--sweep', 'limit=1,5,20', '--report', report]);
  expect(stdout).toContain('The best setting on the earlier half is limit=5.');
  expect(readFileSync(report, 'utf8')).toContain('far-from-median');
  expect(JSON.parse((await cliOk([...call, '--json'])).stdout).metrics).toMatchObject({ tp: 20, fp: 0, fn: 0 });
});
