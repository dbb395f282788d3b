import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { pumpReadings } from '../../src/generators/pump.ts';
import { hasChromium, launchChromium } from '../support/browser.ts';
import { eventually } from '../support/eventually.ts';
import { createTopic, freePort, hasKafka, kafkaBrokers, produceRows, uniqueName } from '../support/kafka.ts';
import { scratch } from '../support/scratch.ts';
import { served } from './served.ts';

const MARKUP = `<img src=x onerror=alert(1)>"'&amp;`;
const at = (minute: number, key = 'a') => ({ key, ts: Date.UTC(2024, 0, 1, 0, minute, 30), value: 1 });

describe.skipIf(!hasChromium)('the dashboard', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** The test fails if the page asks another server for anything, logs anything or opens a dialog. */
  async function open(url: string, { width = 1280, excused = /^$/ } = {}) {
    const context = await browser.newContext({ viewport: { width, height: 800 } });
    const [page, noise] = [await context.newPage(), [] as string[]];
    page.on('request', (request) => request.url().startsWith(url) || noise.push(request.url()));
    page.on('console', (message) => excused.test(message.text()) || noise.push(message.text()));
    page.on('pageerror', (error) => noise.push(error.message)).on('dialog', (dialog) => noise.push(dialog.message()));
    onTestFinished(async () => {
      const heard = [...noise];
      await context.close();
      expect(heard).toEqual([]);
    });
    await page.goto(url);
    return page;
  }
  const shows = (page: Page, selector: string, text: string) =>
    eventually(async () => expect(await page.locator(selector).innerText()).toContain(text), 40_000);

  async function totalsOn(partitions: number, ...more: string[]) {
    const topic = await createTopic(partitions);
    const args = [
      'windowed-totals',
      '--brokers',
      await kafkaBrokers(),
      '--app',
      uniqueName(),
      '--in',
      `kafka:${topic}`,
    ];
    return { topic, args: [...args, '--out', `kafka:${await createTopic()}`, ...more] };
  }

  it.skipIf(!hasKafka)('follows a run on Kafka through a restart', async () => {
    const { topic, args } = await totalsOn(1, '--state', scratch(), '--ui', String(await freePort()));
    const first = await served(args);
    // Chromium itself logs each request that finds no server.
    const page = await open(first.url, { excused: /^Failed to load resource: net::ERR_/ });
    await shows(page, '#condition', 'Running');
    await produceRows(topic, [at(0, 'before'), at(1, 'across')]);
    await shows(page, '#outputs', 'before');
    await first.kill();
    await shows(page, '#condition', 'does not answer');
    await served(args);
    await produceRows(topic, [at(2)]);
    await shows(page, '#outputs', 'across');
    await shows(page, '#condition', 'Running');
  });

  it.skipIf(!hasKafka)("shows markup as text, and works by keyboard at a phone's width", async () => {
    const { topic, args } = await totalsOn(1);
    await produceRows(topic, [at(0, MARKUP), at(1, MARKUP)]);
    const page = await open((await served(args)).url, { width: 360 });
    await shows(page, '#outputs', MARKUP);
    const isFocused = (selector: string) => page.evaluate(`document.activeElement.matches('${selector}')`);
    for (let presses = 0; !(await isFocused('#store input')); presses++) {
      expect(presses).toBeLessThan(10);
      await page.keyboard.press('Tab');
    }
    await page.keyboard.type(`${MARKUP}\n`);
    await shows(page, '#answer', MARKUP);
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    await page.getByRole('button', { name: 'Pause' }).press('Enter');
    await shows(page, '#condition', 'paused');
  });

  it.skipIf(!hasKafka)('names the silent partition that holds a window open', async () => {
    const { topic, args } = await totalsOn(3, '--idle', 'forever');
    await produceRows(topic, [at(0), at(0), at(0), at(9), at(9)], (_, index) => ({
      partition: [0, 1, 2, 0, 2][index],
    }));
    const page = await open((await served(args)).url);
    await shows(page, '#waits', 'wait for partition 1 of "events", which has been silent for');
    await shows(page, '#waits', '9 minutes behind');
    await produceRows(topic, [at(10)], () => ({ partition: 1 }));
    await shows(page, '#outputs', '1 written');
  });

  it('charts scores, after asking for the token', async () => {
    const token = 'a-token-of-the-tests';
    const run = await served(['half-space-trees', '--in', '-'], { env: { THALWEG_UI_TOKEN: token } });
    run.send(...pumpReadings(1, 3000, { faultShare: 0.01 }));
    const page = await open(run.url, { excused: /status of 401/ });
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
    await page.getByRole('img', { name: /Anomalies: [1-9]\d*\. Anomalous stretches: [1-9]/ }).waitFor();
    await shows(page, '#figures', '3,000');
  });

  it('answers a query of an itemset tree', async () => {
    const cwd = scratch();
    writeFileSync(join(cwd, 'baskets.txt'), 'tea,<b>milk</b>\ntea,<b>milk</b>\ntea,jam\nbread,jam\n');
    const run = await served(['itemset-tree', '--in', 'baskets=baskets.txt', '--in', 'queries=-'], { cwd });
    run.send('bread');
    await run.until(/consequent/);
    const page = await open(run.url);
    await page.getByLabel('Items').fill('tea');
    await page.keyboard.press('Enter');
    await shows(page, '#answer', '<b>milk</b>\t66.7%\t50.0%\t1.33');
  });
});
