import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { hasChromium, launchChromium } from '../support/browser.ts';
import { CLI, cliOk } from '../support/cli.ts';
import { toLines } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

const MARKUP = `<img src=x onerror=alert(1)>"'&amp;`;
/** A thousand points from each line, of which two are spikes, and one of those an incident. */
const MILLION = `import { from, pipeline } from 'thalweg';
export default pipeline({ name: 'million', flow: () => ({
  scores: from('in').flatMap(function* (line) {
    for (let i = line * 1000; i < (line + 1) * 1000; i++) {
      const value = i === 250_000 ? 50 : i === 750_001 ? -50 : Math.sin(i);
      yield { ts: 17e11 + i * 1000, value, score: Math.abs(value), anomaly: value > 9, label: i === 250_000 };
    }
  }),
}) });`;

describe.skipIf(!hasChromium)('the report', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** Offline. The test fails if the page asks for anything, logs anything or opens a dialog. */
  async function open(cwd: string, width = 1200) {
    const context = await browser.newContext({ offline: true, viewport: { width, height: 800 } });
    const [page, noise, url] = [await context.newPage(), [] as string[], pathToFileURL(join(cwd, 'report.html')).href];
    page.on('request', (request) => request.url() === url || noise.push(request.url()));
    page.on('console', (message) => noise.push(message.text())).on('dialog', (dialog) => noise.push(dialog.message()));
    onTestFinished(() => context.close().then(() => expect(noise).toEqual([])));
    await page.goto(url);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    return page;
  }

  it('keeps the spikes of a million points in a small file', async () => {
    const cwd = scratch();
    writeFileSync(join(cwd, 'million.ts'), MILLION);
    await cliOk(['replay', 'million.ts', '--in', '-', '--label', 'label', '--report', 'report.html', '--json'], {
      cwd,
      input: toLines(Array(1000).keys()),
    });
    expect(statSync(join(cwd, 'report.html')).size).toBeLessThan(5e6);
    const page = await open(cwd, 375);
    expect(await page.innerText('header')).toMatch(
      /1,000,000 rows[\s\S]*It caught 1 of 1 incident, and raised 1 alert, none of them false/,
    );

    const line = (await page.getByLabel('value of every row').locator('path.line').getAttribute('d')) as string;
    const columns = [...line.matchAll(/(\d+) ([\d.]+)V([\d.]+)/g)].map((match) => match.slice(1).map(Number));
    expect(columns.filter(([, , high]) => high > 800).map(([x]) => x)).toEqual([250]);
    expect(columns.filter(([, low]) => low < 200).map(([x]) => x)).toEqual([750]);
    expect(await page.locator('h2').allInnerTexts()).toEqual(
      expect.arrayContaining(['Precision against recall', 'Distribution of scores', 'Accuracy by window']),
    );
  });

  it('shows markup in items and file names as text, and gives a command that repeats the run', async () => {
    const [cwd, file] = [scratch(), `${MARKUP}.ndjson`];
    writeFileSync(join(cwd, file), toLines([[MARKUP, 'tea'], [MARKUP], ['tea']]));
    const { stdout } = await cliOk(
      ['replay', 'fp-growth', '--in', file, '--compare', 'minSupport=0.6', '--report', 'report.html'],
      { cwd },
    );
    const page = await open(cwd, 375);
    expect(await page.locator('img, script').count()).toBe(0);
    expect(await page.locator('.items').innerText()).toContain(MARKUP);
    expect(await page.locator('.facts').innerText()).toContain(file);
    expect(await page.innerText('header')).toContain('1 row added');

    const command = `thalweg() { "${process.execPath}" "${CLI}" "$@"; }; ${await page.innerText('#command')}`;
    expect(execFileSync('sh', ['-c', command], { cwd, encoding: 'utf8', stdio: 'pipe' })).toBe(stdout);
  });

  it('shows markup in keys and parameters as text, beside a sweep', async () => {
    const cwd = scratch();
    const input = toLines(
      [0, 1, 2].map((minute) => ({ [MARKUP]: MARKUP, ts: 17e11 + minute * 60_000, value: minute })),
    );
    await cliOk(
      [
        'replay',
        'windowed-totals',
        '--in',
        '-',
        '--set',
        `key=${MARKUP}`,
        '--sweep',
        'size=1m,2m',
        '--report',
        'report.html',
      ],
      { cwd, input },
    );
    const page = await open(cwd);
    expect(await page.locator('img, script').count()).toBe(0);
    expect(await page.locator('table.rows td').first().innerText()).toBe(MARKUP);
    expect(await page.innerText('main')).toMatch(/size=1m\t3\t0\nsize=2m/);
  });
});
