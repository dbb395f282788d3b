// The dashboard in a real Chromium.
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../support/browser.ts';
import { eventually } from '../support/eventually.ts';

export const MARKUP = `<img src=x onerror=alert(1)>"'&amp;`;

/**
 * Starts a browser for the tests of a suite, and returns what opens a page in it. A test fails if its page asks another
 * server for anything, logs anything that is not `excused`, or opens a dialog.
 */
export function sharedBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (url: string, { width = 1200, excused = /^$/, token = '' } = {}) => {
    const context = await browser.newContext({ viewport: { width, height: 800 } });
    const [page, noise] = [await context.newPage(), [] as string[]];
    const isExcused = (text: string) => excused.test(text) || (token !== '' && text.includes('status of 401'));
    page.on('request', (request) => request.url().startsWith(url) || noise.push(request.url()));
    page.on('console', (message) => isExcused(message.text()) || noise.push(message.text()));
    page.on('pageerror', (error) => noise.push(error.message)).on('dialog', (dialog) => noise.push(dialog.message()));
    onTestFinished(async () => {
      const heard = [...noise];
      await context.close();
      expect(heard).toEqual([]);
    });
    await page.goto(url);
    if (token) {
      await page.waitForSelector('#sign-in input:focus');
      await page.keyboard.type(`${token}\n`);
    }
    return page;
  };
}

/** Waits until an element's text, with its white space made single, holds or matches `wanted`. */
export const shows = (page: Page, selector: string, wanted: string | RegExp) =>
  eventually(async () => expect((await page.innerText(selector)).replace(/\s+/g, ' ')).toMatch(wanted), 60_000);

export async function tabTo(page: Page, selector: string): Promise<void> {
  for (let presses = 0; !(await page.evaluate(`document.activeElement.matches('${selector}')`)); presses++) {
    expect(presses).toBeLessThan(20);
    await page.keyboard.press('Tab');
  }
}

/** Nothing sticks out of the page or of its panel, and no text has become an element. */
export async function expectSoundLayout(page: Page): Promise<void> {
  const sticksOut = `[document.documentElement, ...document.querySelectorAll('section, dd, .stacks')]
    .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.outerHTML.slice(0, 80))`;
  expect(await page.evaluate(sticksOut)).toEqual([]);
  expect(await page.locator('img').count()).toBe(0);
}
