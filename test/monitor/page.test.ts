// The dashboard of a run in one process. application.test.ts has that of several instances.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasChromium } from '../support/browser.ts';
import { startCli } from '../support/cli.ts';
import { freePort } from '../support/kafka.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import { expectSoundLayout, MARKUP, sharedBrowser, shows, tabTo } from './dashboard.ts';
import { served } from './served.ts';

const at = (minute: number, key = 'a') => ({ key, ts: Date.UTC(2024, 0, 1, 0, minute, 30), value: 1 });

describe.skipIf(!hasChromium)('the dashboard', () => {
  const open = sharedBrowser();

  it('says where a bad line came from, can be paused, and finds the run again after a restart', async () => {
    const args = ['windowed-totals', '--in', '-', '--out', 'rejected=bad.ndjson', '--ui', String(await freePort())];
    const first = await served(args, { cwd: scratch() });
    // Chromium itself logs each request that finds no server.
    const page = await open(first.url, { width: 320, excused: /^Failed to load resource: net::ERR_/ });
    await shows(page, '#condition.good', 'Running.');
    first.send(at(0, MARKUP), at(5), at(1), '{broken');
    await shows(page, '[aria-label=totals]', `${MARKUP} 2024-01-01T00:00:00Z`);
    await shows(page, '[aria-label=late]', 'standard input, record 3 (events/0/2)');
    await shows(page, '[aria-label=rejected]', 'standard input, line 4 (events/0/3)');
    await expectSoundLayout(page);
    await first.kill();
    await shows(page, '#condition.bad', 'does not answer');
    (await served(args, { cwd: scratch() })).send(at(0, 'again'), at(2));
    await shows(page, '#outputs', 'again');
    await tabTo(page, '#pause');
    await page.keyboard.press('Enter');
    await shows(page, '#condition', 'paused');
  });

  it("charts the scores of the manual's demo, which come within its first five seconds", async () => {
    const [, command] =
      /^npx thalweg (replay .*--demo.*)$/m.exec(readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8')) ?? [];
    const args = command.split(' ');
    const [, url] = await startCli([...args, '0'], { cwd: scratch() }).until(/dashboard is at (\S+)/);
    const page = await open(url);
    const chart = page.getByRole('img', { name: /^The scores of scores, as a line, .* Anomalies: [1-9]/ });
    const [, first] = /from (\S+ \S+) to/.exec((await chart.getAttribute('aria-label')) as string) ?? [];
    const speed = Number(args[args.indexOf('--speed') + 1]);
    expect((Date.parse(`${first}Z`) - Date.UTC(2026, 0, 1)) / speed).toBeLessThan(5000);
  });

  it('draws alerts as points, on an axis that fits even one, after asking for the token', async () => {
    const token = 'a-token-of-the-tests';
    const cwd = scratch();
    const flow = "() => ({ alerts: from('in', { time: 'ts' }) })";
    writeFileSync(
      join(cwd, 'p.ts'),
      `import { from, pipeline } from 'thalweg';\nexport default pipeline({ name: 'p', flow: ${flow} });`,
    );
    const run = await served(['p.ts', '--in', '-'], { cwd, env: { THALWEG_UI_TOKEN: token } });
    const page = await open(run.url, { token });
    // What uPlot writes on its axes is on a canvas.
    await page.evaluate(`{
      const { fillText } = CanvasRenderingContext2D.prototype;
      window.labels = new Set();
      CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
        if (this.canvas.closest('#scores')) labels.add(text);
        fillText.call(this, text, ...rest);
      };
    }`);
    run.send({ ...at(0), score: null, anomaly: false });
    await shows(page, '#scores', 'No row of alerts has a score yet.');
    await page.evaluate('labels.clear()');
    run.send({ ...at(1), score: 9, anomaly: true });
    await page.getByRole('img', { name: /as points, from 2024-01-01 00:01:30 to 2024-01-01 00:01:30/ }).waitFor();
    const times = async () => (await page.evaluate<string[]>('[...labels]')).filter((text) => /:|-\d\d-/.test(text));
    await expect.poll(times, { timeout: 20_000 }).toContain('00:01:30');
    expect((await times()).filter((text) => !/^(00:0[12]:\d\d|2024-01-01)$/.test(text))).toEqual([]);
  });
});
