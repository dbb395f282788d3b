import { execFile, execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { range } from '../connectors/kafka/client.ts';
import { hasChromium, launchChromium } from '../support/browser.ts';
import { CLI, cliOk } from '../support/cli.ts';
import { LONG } from '../support/long.ts';
import { toLines } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';
import { findingsOf, folderOf, pipelineOf } from './in-process.ts';

const MARKUP = `<img src=x onerror=alert(1)>"'&amp;`;
/** A thousand points from each line, of which two are spikes, and one of those an incident. */
const MANY = pipelineOf(`from('in').flatMap(function* (line) {
  for (let i = line * 1000; i < (line + 1) * 1000; i++) {
    const value = i === 25_000 ? 50 : i === 75_001 ? -50 : Math.sin(i);
    yield { ts: 17e11 + i * 1000, value, score: Math.abs(value), anomaly: value > 9, label: i === 25_000 };
  }
})`);

const START = Date.UTC(2024, 0, 1);
const KEY = `${MARKUP} $HOME`;
/** The scores of one of two hosts, by minute. It has an incident at 100 to 109, and the other at 300 to 304. */
const SCORES: Record<number, number> = { 102: 3, 104: 9, 200: 7, 201: 6 };
const METRICS = range(800).map((at) => {
  const [minute, host] = [at >> 1, at % 2 ? 'db' : KEY];
  const score = host === KEY ? (SCORES[minute] ?? 1) : minute === 303 ? 4 : 1;
  const band = { metric: 'load', expected: 1_234_560, low: 1_234_550, high: 1_234_575 };
  const label = host === KEY ? minute >= 100 && minute < 110 : minute >= 300 && minute < 305;
  return {
    seen: START + minute * 60_000,
    host,
    load: score > 5 ? 1_234_597.89 : 1_234_567.89,
    ...band,
    score,
    label,
    reason: MARKUP,
  };
});
const LIMIT = pipelineOf(
  `from('in', { time: 'seen' }).keyBy((row) => row.host).lastN(1).map(([row]) => ({ ...row, anomaly: row.score >= params.limit }))`,
  '{ limit: z.number().default(5) }',
);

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
    page.on('pageerror', (error) => noise.push(error.message));
    onTestFinished(() => context.close().then(() => expect(noise).toEqual([])));
    await page.goto(url);
    await page.waitForSelector('main[aria-busy=false]');
    expect(await page.locator('main img, main script').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    return page;
  }

  const linesIn = async (page: Page, section: string) => page.locator(`${section} tbody tr`).allInnerTexts();

  /** How many pixels of a plot have a colour of the page. */
  const pixelsOf = (page: Page, plot: string, [red, green, blue]: number[]) =>
    page
      .getByLabel(`${plot} of every row`)
      .locator('canvas')
      .evaluate(
        (canvas: any, wanted) => {
          const copy = canvas.cloneNode().getContext('2d');
          copy.drawImage(canvas, 0, 0);
          const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
          const isNear = (at: number) => wanted.every((part, index) => Math.abs(data[at + index] - part) < 8);
          return data.filter((_: number, at: number) => at % 4 === 0 && isNear(at)).length;
        },
        [red, green, blue],
      );
  const [BLUE, RED, AMBER] = [
    [47, 109, 181],
    [201, 40, 30],
    [242, 177, 52],
  ];

  describe('of two hosts with incidents', () => {
    const cwd = mkdtempSync(join(tmpdir(), 'thalweg-test-'));
    beforeAll(async () => {
      writeFileSync(join(cwd, 'limit.ts'), LIMIT);
      writeFileSync(join(cwd, 'in.ndjson'), `${toLines([...METRICS, METRICS[0]])}{broken\n`);
      const flags =
        '--in in.ndjson --label label --compare limit=4 --out rejected=bad.ndjson --report report.html --json';
      await promisify(execFile)(process.execPath, [CLI, 'replay', 'limit.ts', ...flags.split(' ')], { cwd });
    });
    afterAll(() => rmSync(cwd, { recursive: true }));

    it('lists incidents and false alarms, and a click goes to the stretch, its rows and its why command', async () => {
      const page = await open(cwd);
      expect(await linesIn(page, '#incidents')).toEqual([
        `2024-01-01 01:40:00\t${KEY}\tcaught\t4 min\t9`,
        '2024-01-01 05:00:00\tdb\tmissed\t\t4',
      ]);
      expect(await linesIn(page, '#alarms')).toEqual([`2024-01-01 03:20:00\t${KEY}\t2\t7`]);

      await page.click('#incidents tbody button');
      expect(await page.innerText('#view')).toBe('2024-01-01 01:10:00 to 2024-01-01 02:19:00: 70 rows.');
      expect(await page.inputValue('#key')).toBe(KEY);
      expect(await page.innerText('#stretch tr[aria-current]')).toMatch(
        /^2024-01-01 01:44:00\t.*true alert\t9\t.*\t1234597\.89\t/,
      );
      const words = execFileSync('sh', [
        '-c',
        `thalweg() { printf '%s\\n' "$@"; }; ${await page.innerText('#why pre')}`,
      ]);
      expect(String(words).trimEnd().split('\n')).toEqual([
        ...'why limit.ts --in in.ndjson --label label --output scores'.split(' '),
        ...['--key', KEY, '--at', '2024-01-01T01:44:00.000Z'],
      ]);
      const { stdout } = await cliOk([...String(words).trimEnd().split('\n'), '--json'], { cwd });
      expect(JSON.parse(stdout).row).toMatchObject({ host: KEY, score: 9 });
      await page.click('#stretch tbody tr:first-child');
      expect(await page.innerText('#stretch #why')).toContain('--at 2024-01-01T01:40:00.000Z');
    });

    it('zooms by a drag, and draws the band, the incident and the alerts of one key', async () => {
      const page = await open(cwd);
      expect(await pixelsOf(page, 'load', BLUE)).toBeLessThan(15_000);
      await page.fill('#key', KEY);
      expect(await pixelsOf(page, 'load', BLUE)).toBeGreaterThan(50_000);
      expect(await pixelsOf(page, 'load', AMBER)).toBeGreaterThan(1000);
      expect(await pixelsOf(page, 'score', RED)).toBeGreaterThan(10);

      const { x, y, width } = (await page.locator('.u-over').first().boundingBox()) as any;
      await page.mouse.move(x + 0.6 * width, y + 50);
      await page.mouse.down();
      await page.mouse.move(x + 0.85 * width, y + 50, { steps: 2 });
      await page.mouse.up();
      expect(await page.innerText('#view')).toMatch(/^2024-01-01 0[34]:.* to 2024-01-01 05:[34].*: (99|10[01]) rows/);
      expect([await pixelsOf(page, 'load', AMBER), await pixelsOf(page, 'score', RED)]).toEqual([0, 0]);
    });

    it("works by keyboard at a phone's width, and the threshold changes the counts", async () => {
      const page = await open(cwd, 360);
      const tabTo = async (selector: string) => {
        for (
          let tabs = 0;
          !(await page
            .locator(selector)
            .first()
            .evaluate((each) => each.matches(':focus')));
          tabs++
        ) {
          expect(tabs).toBeLessThan(30);
          await page.keyboard.press('Tab');
        }
      };
      await tabTo('#plots');
      for (const key of ['+', 'ArrowRight']) await page.keyboard.press(key);
      expect(await page.innerText('#view')).toBe('2024-01-01 03:19:30 to 2024-01-01 06:39:00: 400 rows.');

      await tabTo('#threshold');
      expect(await page.innerText('#counts')).toBe(
        '3 alerts: 1 true, 2 false. 1 of 2 incidents caught, 1 false alarm. Precision 0.333, recall 0.067.',
      );
      for (const key of ['ArrowLeft', 'ArrowLeft']) await page.keyboard.press(key);
      expect(await page.innerText('#threshold-value')).toBe('--threshold 3');
      expect(await page.innerText('#counts')).toMatch(/^5 alerts: 3 true, 2 false. 2 of 2 incidents caught/);
      expect((await linesIn(page, '#incidents')).join()).toMatch(/caught\t2 min.*caught\t3 min/);
      await page.keyboard.press('End');
      expect(await linesIn(page, '#alarms')).toEqual([]);

      await tabTo('#incidents tbody button');
      await page.keyboard.press('Enter');
      expect(await page.isVisible('#why')).toBe(true);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    });

    it('says which version is better, shows numbers and times whole, and where bad records came from', async () => {
      const page = await open(cwd);
      expect(await page.innerText('header')).toContain(
        'This run is worse than limit=4, by 0.0994 in F1: 0.111 against 0.211.',
      );
      expect(await page.innerText('header')).toMatch(/1 record came late.*The report lists them/);
      const text = await page.innerText('main');
      expect(text).toMatch(/\t1234567\.89\t/);
      expect(text).not.toMatch(/1234600|\b170\d{10}\b/);
      expect(text).toContain('in.ndjson, record 801 (in/0/800)\t2024-01-01T00:00:00Z\t6.7 h behind the watermark');
      expect(text).toMatch(/in\.ndjson, line 802\t.*\t\{broken/);
    });
  });

  it('keeps the spikes of more rows than it can hold, and the rows around them', async () => {
    const at = folderOf({ 'many.ts': MANY, 'in.ndjson': range(LONG ? 1000 : 120) });
    await findingsOf(at('many.ts'), { in: [at('in.ndjson')], label: 'label', report: at('report.html') });
    expect(statSync(at('report.html')).size).toBeLessThan(5e6);
    const page = await open(at(''), 375);
    expect(await page.innerText('header')).toContain(
      'It caught 1 of 1 incident, and raised 1 alert, none of them false',
    );
    expect(await page.innerText('#view')).toMatch(/of about (120|1,000),000 rows/);
    await page.locator('#stretch th').getByText('score').click();
    expect((await linesIn(page, '#stretch')).slice(0, 2).join()).toMatch(/true alert\t50\t50\t.*\t50\t-50\t/);
    await page.click('#incidents tbody button');
    expect(await page.innerText('#view')).toMatch(/: 61 rows/);
    expect(await page.innerText('#why')).toMatch(/--record in\/0\/25$/);
    expect(await page.locator('h2').allInnerTexts()).toEqual(
      expect.arrayContaining(['Precision against recall', 'Distribution of scores', 'Accuracy by window']),
    );
  });

  it('gives the why command of the very row, where several have one key and time', async () => {
    const twice = "from('in', { time: 'ts' }).flatMap(({ ts, n }) => [n, n + 1].map((score) => ({ ts, score })))";
    const records = [10, 20, 30, 40].map((n) => ({ ts: START + (n < 30 ? 0 : 1000), n }));
    const cwd = folderOf({ 'own.ts': pipelineOf(twice), 'in.ndjson': records })('');
    await cliOk('replay own.ts --in in.ndjson --to offset:3 --report report.html'.split(' '), { cwd });
    const page = await open(cwd);
    for (const [line, score] of [
      [1, 11],
      [5, 31],
    ]) {
      await page.locator('#stretch tbody tr').nth(line).click();
      const { stdout } = await cliOk([...(await page.innerText('#why pre')).split(' ').slice(1), '--json'], { cwd });
      expect(JSON.parse(stdout).row.score).toBe(score);
    }
  });

  it('sorts and searches rules and itemsets', async () => {
    const at = folderOf({
      'in.ndjson': [['gin', 'tonic'], ['gin', 'tonic', MARKUP], ['gin'], ['gin', MARKUP], ['gin']],
    });
    await findingsOf('association-rules', {
      in: [at('in.ndjson')],
      set: ['minConfidence=0.4'],
      report: at('report.html'),
    });
    const page = await open(at(''), 375);
    await page.getByLabel('Search rules').fill('TONIC gin');
    await page.locator('#sheet-0').getByRole('button', { name: 'confidence' }).click();
    const confidences = async () => (await linesIn(page, '#sheet-0')).map((line) => Number(line.split('\t')[4]));
    expect(await confidences()).toEqual([1, 1, 0.5, 0.5, 0.5, 0.5, 0.4]);
    await page.keyboard.press('Enter');
    expect(await confidences()).toEqual([0.4, 0.5, 0.5, 0.5, 0.5, 1, 1]);
    await page.getByLabel('Search itemsets').fill('<img');
    expect(await linesIn(page, '#sheet-1')).toContain(`${MARKUP}, gin\t2\t0.4`);
    expect(await page.innerText('#sheet-1 [role=status]')).toContain('1 to 4 of 4 that match, out of 7.');
  });

  it('shows markup in items and file names as text, and gives a command that repeats the run', async () => {
    const [cwd, file] = [scratch(), `${MARKUP}.ndjson`];
    writeFileSync(join(cwd, file), toLines([[MARKUP, 'tea'], [MARKUP], ['tea']]));
    const { stdout } = await cliOk(
      ['replay', 'fp-growth', '--in', file, '--compare', 'minSupport=0.6', '--report', 'report.html'],
      { cwd },
    );
    const page = await open(cwd, 375);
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
    expect(await page.locator('#sheet-0 td').first().innerText()).toBe(MARKUP);
    expect(await page.innerText('main')).toMatch(/size=1m\t3\t0\nsize=2m/);
  });
});
