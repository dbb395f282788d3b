import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { METRIC_NAMES, ROUTES } from '../../src/monitor/index.ts';
import { CLI, cli, cliOk, parseLines } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { toLines } from '../support/ndjson.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import { served, TALLY } from './served.ts';

const TOKEN = 'a-token-of-the-tests';
const at = (minute: number, key = 'a') => ({ key, ts: Date.UTC(2024, 0, 1, 0, minute), value: 1 });

describe('the server', () => {
  it('gives metrics that account for the records, and says when it is ready', async () => {
    const run = await served(['windowed-totals', '--in', '-', '--out', 'rejected=rejected.ndjson'], { cwd: scratch() });
    run.send(at(0), at(1), at(5), at(0), { key: 'a' });
    const lines = await eventually(async () => {
      const all = (await run.get('/metrics')).text.split('\n');
      expect(all).toContain('thalweg_records_read_total{input="events"} 5');
      return all;
    });
    expect(lines).toEqual(
      expect.arrayContaining([
        'thalweg_records_written_total{output="totals"} 2',
        'thalweg_records_late_total{reason="grace"} 1',
        'thalweg_records_rejected_total{step="events"} 1',
        `thalweg_partition_watermark_seconds{input="events",partition="0"} ${at(5).ts / 1000 - 5}`,
        'thalweg_ready 1',
      ]),
    );
    expect([(await run.get('/healthz')).status, (await run.get('/readyz')).status]).toEqual([200, 200]);
  });

  it('has every metric and route in the manual, and no other metric', () => {
    const page = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8');
    const named = new Set(page.match(/\b(thalweg|process)_\w+/g)?.map((name) => name.replace(/_(sum|count)$/, '')));
    expect([...named].sort()).toEqual(METRIC_NAMES.toSorted());
    expect(ROUTES.filter((route) => !page.includes(`\`${route}`))).toEqual([]);
  });

  it('only reads, turns foreign pages away, and bounds what is asked', async () => {
    const { get, send, port } = await served([TALLY, '--in', '-']);
    send(...Array.from({ length: 600 }, (_, index) => ({ word: String(index).padEnd(4000, 'x') })));
    await eventually(async () => expect((await get('/page/status')).body.run?.read).toBe(600));
    const statusOf = async (...request: Parameters<typeof get>) => (await get(...request)).status;
    expect({
      own: await statusOf('/metrics', { host: `localhost:${port}`, origin: `http://localhost:${port}` }),
      post: await statusOf('/metrics', {}, 'POST'),
      host: await statusOf('/metrics', { host: `other.example:${port}` }),
      origin: await statusOf('/metrics', { origin: 'http://other.example' }),
      site: await statusOf('/metrics', { 'sec-fetch-site': 'cross-site' }),
      outside: await statusOf('/page/../index.js'),
      long: await statusOf(`/api/store?name=${'x'.repeat(20_000)}`),
      limit: await statusOf('/api/store?name=tally&limit=1001'),
      large: await statusOf('/api/store?name=tally&limit=1000'),
      misspelt: await statusOf('/api/store?name=tally&keys=a'),
      unknown: await statusOf('/api/store?name=other'),
    }).toEqual({
      ...{ own: 200, post: 405, host: 403, origin: 403, site: 403, outside: 404 },
      ...{ long: 431, limit: 400, large: 422, misspelt: 400, unknown: 400 },
    });
  });

  it('needs a token on any address but loopback', async () => {
    const { code, stderr } = await cli(['run', TALLY, '--in', '-', '--ui', '0', '--ui-host', '0.0.0.0']);
    expect([code, stderr]).toEqual([2, expect.stringContaining('THALWEG_UI_TOKEN')]);
  });

  it('shows nothing of the run without its token, and never the token', async () => {
    const { get, seen } = await served([TALLY, '--in', '-'], { env: { THALWEG_UI_TOKEN: TOKEN } });
    for (const path of [
      '/metrics',
      '/page/status',
      '/page/store?name=tally',
      '/page/ask?index=sizes',
      '/peer/1',
      '/api/store?name=tally',
      '/api/ask?index=x',
      '/api/rules?items=a',
    ]) {
      expect((await get(path)).status).toBe(401);
      expect((await get(path, { authorization: `Bearer ${TOKEN}x` })).status).toBe(401);
    }
    const status = await get('/page/status', { authorization: `Bearer ${TOKEN}` });
    expect([status.status, (await get('/healthz')).status]).toEqual([200, 200]);
    expect(status.text + seen.stderr).not.toContain(TOKEN);
  });

  it('says what to do when its port is taken', async () => {
    const { port } = await served([TALLY, '--in', '-']);
    const { code, stderr } = await cli(['run', TALLY, '--in', '-', '--ui', port]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/it is taken.*--ui 0/s)]);
  });
});

describe('standard error', () => {
  const json = ['run', 'windowed-totals', '--in', '-', '--log-format', 'json'];

  it('is JSON on request, the summary and a failure too', async () => {
    const { stderr } = await cliOk(json, { input: toLines([at(0), at(5), at(0)]) });
    expect(parseLines(stderr).at(-1)).toMatchObject({ level: 'info', summary: { read: { events: 3 }, late: 1 } });
    const failed = await cli(json, { input: toLines([at(0), { key: 'a' }]) });
    expect(parseLines(failed.stderr)).toMatchObject([{ level: 'error', code: 'input', message: /line 2/ }]);
  });

  it("hides a secret that a user's function throws", async () => {
    const cwd = scratch();
    const flow = "() => ({ out: from('in').map(() => { throw new Error(process.env.AWS_SECRET_ACCESS_KEY) }) })";
    writeFileSync(
      join(cwd, 'p.ts'),
      `import { from, pipeline } from 'thalweg';\nexport default pipeline({ name: 'p', flow: ${flow} });`,
    );
    const { stderr } = await cli(['run', 'p.ts', '--in', '-'], {
      cwd,
      input: '{}',
      env: { AWS_SECRET_ACCESS_KEY: TOKEN },
    });
    expect(stderr).toContain('***');
    expect(stderr).not.toContain(TOKEN);
  });

  it.runIf(spawnSync('script', ['--version']).status === 0)(
    'has a status line in a terminal, which the summary replaces',
    () => {
      const cwd = scratch();
      writeFileSync(join(cwd, 'e.ndjson'), toLines([0, 1, 2, 3].map((minute) => at(minute))));
      const command = `"${process.execPath}" "${CLI}" replay windowed-totals --in e.ndjson --out o.ndjson --speed 90`;
      const { stdout } = spawnSync('script', ['-qec', command, '/dev/null'], {
        cwd,
        encoding: 'utf8',
        env: { ...process.env, TERM: 'xterm' },
      });
      const drawn = stdout.split('\r\x1b[K');
      expect(drawn.slice(0, -1).join()).toMatch(/\d read, .*\d written/);
      expect(drawn.at(-1)).toMatch(/^\s*Read 4 records from events: 0 late, 0 rejected/);
    },
  );
});
