import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { events } from '../../src/generators/events.ts';
import { cli, cliOk, startCli } from '../support/cli.ts';
import { hasKafka, kafkaBrokers, uniqueName } from '../support/kafka.ts';
import { rowsIn, toLines, writeRows } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

const TOTALS = ['run', 'windowed-totals'];
const at = (second: number, value = 1) => ({ key: 'a', ts: Date.UTC(2024, 0, 1, 0, 0, second), value });

function withEvents(files: Record<string, string> = {}) {
  const cwd = scratch();
  writeRows(join(cwd, 'events.ndjson'), [at(0), at(30), at(70)]);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return { cwd };
}

/** An address of this test's own, which hangs up on every caller. */
async function deadBroker() {
  const server = createServer((socket) => socket.destroy());
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as any).port}`;
}

/** A problem and a remedy, with nothing on standard output and no stack. */
async function expectRefusal(args: string[], call: object, code: number, message: RegExp) {
  const exit = await cli(args, call);
  expect(exit).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(exit.stderr).toMatch(/^.+\n.+\n$/);
}

describe('thalweg run', () => {
  it('prints NDJSON in a pipe, and accounts for every record on standard error', async () => {
    const call = { cwd: scratch(), input: `${toLines([at(0), at(70), at(10)])}oops\n` };
    const { rows, stderr } = await cliOk([...TOTALS, '--in', '-', '--out', 'rejected=bad.ndjson'], call);
    expect(rows().map(({ count }) => count)).toEqual([1, 1]);
    expect(stderr).toMatch(/^Read 4 records from events: 1 late, 1 rejected\.\nWrote 2 records to totals\.\nFinished/);
    expect(stderr).toMatch(/Warning: 1 record came late\. A grace of/);
    expect(rowsIn(join(call.cwd, 'bad.ndjson'))).toHaveLength(1);
  });

  it('takes --format for the input that needs it, and else for standard output', async () => {
    const call = { ...withEvents(), input: 'key,ts,value\na,1,2\n' };
    expect((await cliOk([...TOTALS, '--in', '-', '--format', 'csv'], call)).rows()).toMatchObject([{ sum: 2 }]);
    expect((await cliOk([...TOTALS, '--in', 'events.ndjson', '--format', 'csv'], call)).stdout).toMatch(/^key,start,/);
  });

  it('prints the table of the demo that npm start runs', async () => {
    const { scripts } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
    const lines = (await cliOk(scripts.start.split(' ').slice(2))).stdout.trimEnd().split('\n');
    expect(lines[0]).toMatch(/^window +size .* accuracy +averagePrecision +rocAuc$/);
    expect(lines).toHaveLength(22);
  });

  it('takes settings from thalweg.config.ts, under the flags, and stays on files despite its brokers', async () => {
    const config = `import type { Config } from 'thalweg';
      export default {
        brokers: '${await deadBroker()}', params: { size: '30s' }, inputs: { events: 'events.ndjson' }, outputs: { totals: 'live.csv' },
      } satisfies Config;`;
    const call = withEvents({ 'thalweg.config.ts': config });
    expect((await cliOk(['replay', 'windowed-totals', '--set', 'size=1h'], call)).rows()).toMatchObject([{ count: 3 }]);
    expect(existsSync(join(call.cwd, 'live.csv'))).toBe(false);
    expect((await cliOk(TOTALS, call)).stderr).toContain('Wrote 3 records to totals');
    expect(existsSync(join(call.cwd, 'live.csv'))).toBe(true);
  });

  it.each(['SIGTERM', 'SIGINT'] as const)('commits and exits with 0 at %s', async (signal) => {
    const run = startCli([...TOTALS, '--in', '-'], { input: null });
    run.child.stdin.write(toLines([at(0), at(70)]));
    await run.until(/"count"/);
    const { code, rows, stderr } = await run.kill(signal);
    expect([code, rows().length]).toEqual([0, 1]);
    expect(stderr).toMatch(/Read 2 records .*\n.*\nStopped after/);
  });

  it('stops without a fuss when its reader goes away', async () => {
    const run = startCli([...TOTALS, '--in', '-', '--set', 'size=1s', '--set', 'grace=0'], { input: null });
    run.child.stdin.write(toLines([at(0), at(1)]));
    await run.until(/"count"/);
    run.child.stdout.destroy();
    run.child.stdin.write(toLines([at(2), at(3)]));
    expect(await run.exit).toMatchObject({ code: 0, stderr: expect.stringContaining('Stopped after') });
  });
});

describe('a run that goes wrong', () => {
  const IN = ['--in', 'events.ndjson'];
  it.each([
    [['--in', 'absent.csv'], 1, /There is no file or folder absent\.csv/],
    [['--in', 'bad.csv'], 1, /^bad\.csv, line 3: "value" should be a number, but is "lots"\.\n.*--out rejected=/],
    [[...IN, '--set', 'sise=1m'], 2, /no parameter "sise"\.\nDid you mean "size"\?/],
    [[...IN, '--out', 'events.ndjson'], 2, /would overwrite the input/],
    [[...IN, '--batch-size', 'ten'], 2, /'ten' is invalid\. Give a whole number/],
    [[...IN, 'bad.csv'], 2, /Put a glob in quotes/],
    [[...IN, '--config', 'typo.ts'], 2, /In typo\.ts, "batchsize" is no setting\.\nDid you mean "batchSize"\?/],
    [[], 2, /The input "events" is not bound\.\nBind it with --in/],
  ])('explains %j', async (args, code, message) => {
    const files = { 'bad.csv': 'key,ts,value\na,1,1\na,2,lots\n', 'typo.ts': 'export default { batchsize: 1 };' };
    await expectRefusal([...TOTALS, ...args], withEvents(files), code, message);
  });

  it('explains a state directory that another run holds', async () => {
    const { cwd } = withEvents();
    writeRows(join(cwd, 'many.ndjson'), events(1, 20_000, { step: 1000 }));
    const args = [...TOTALS, '--in', 'many.ndjson', '--state', 'state'];
    const holder = startCli([...args, '--batch-size', '1'], { cwd });
    await holder.until(/"count"/);
    holder.child.kill('SIGSTOP');
    await expectRefusal(args, { cwd }, 1, /state.* (in use|locked)/);
  });

  it('explains a broker that is down', async () => {
    const brokers = await deadBroker();
    await expectRefusal([...TOTALS, '--brokers', brokers], withEvents(), 1, new RegExp(brokers));
  });

  it.skipIf(!hasKafka)('explains a missing topic', { timeout: 180_000 }, async () => {
    const topic = uniqueName();
    const args = [...TOTALS, '--brokers', await kafkaBrokers(), '--in', `kafka:${topic}`, '--app', topic];
    await expectRefusal(args, withEvents(), 1, new RegExp(`Kafka has no topic ${topic}`));
  });
});
