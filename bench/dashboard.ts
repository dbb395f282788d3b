// What it costs to be watched. windowed-totals runs twice at the same moment, so that a slow spell hits both alike: once
// without --ui, and once with the page open in Chromium and /metrics scraped every second. The figure is CPU time, since
// the browser shares this machine. Then the same beside 32 clients that ask without end and never read.
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { launchChromium } from '../test/support/browser.ts';
import { eventually } from '../test/support/eventually.ts';
import { measure, median, start, thalweg, type Workload } from './harness/index.ts';

/** Starts to watch, and returns what stops it. */
type Audience = (url: string) => Promise<() => unknown>;

const pageAndScraper =
  (browser: Browser): Audience =>
  async (url) => {
    const scraper = setInterval(() => fetch(`${url}/metrics`).then((reply) => reply.text(), Boolean), 1000).unref();
    const page = await browser.newPage();
    await page.goto(url);
    await page.getByText('Records read').waitFor();
    return () => Promise.all([clearInterval(scraper), page.close()]);
  };

const stalledClients: Audience = async (url) => {
  const { host, hostname, port } = new URL(url);
  const open = () => connect(Number(port), hostname).on('error', Boolean).pause();
  const sockets: Socket[] = Array.from({ length: 32 }, open);
  const asking = setInterval(() => {
    for (const [place, socket] of sockets.entries()) {
      if (socket.destroyed) sockets[place] = open();
      else socket.write(`GET /page/status HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
    }
  }, 1000);
  return () => [clearInterval(asking), ...sockets.map((socket) => socket.destroy())];
};

export default (async (bench) => {
  const [events, plainOut, watchedOut] = ['events', 'plain', 'watched'].map((name) =>
    join(bench.folder, `${name}.ndjson`),
  );
  await measure(thalweg('feed', 'generate:events', events, '--count', `${bench.size(8_000_000)}`));
  const totals = (...more: string[]) => start(thalweg('run', 'windowed-totals', '--in', events, ...more));

  async function beside(audience: Audience) {
    const [plain, watched] = [totals('--out', plainOut), totals('--out', watchedOut, '--ui', '0')];
    const leave = await audience(await eventually(() => (/http:\S+(?=\n)/.exec(watched.said()) as RegExpExecArray)[0]));
    const [without, seen] = await Promise.all([plain.done, watched.done]).finally(leave);
    if (!readFileSync(plainOut).equals(readFileSync(watchedOut))) throw new Error('The two runs disagree.');
    const cost = 100 * (1 - without.cpuSeconds / seen.cpuSeconds);
    const peaks = `${without.megabytes.toFixed(0)} and ${seen.megabytes.toFixed(0)} MB`;
    console.log(`  ${without.cpuSeconds.toFixed(1)} and ${seen.cpuSeconds.toFixed(1)} s of CPU, ${peaks}`);
    return { cost, megabytes: seen.megabytes };
  }
  async function rounds(title: string, audience: Audience) {
    console.log(title);
    const all = [];
    while (all.length < bench.repeats) all.push(await beside(audience));
    return { cost: median(all.map(({ cost }) => cost)), megabytes: median(all.map(({ megabytes }) => megabytes)) };
  }

  const browser = await launchChromium();
  const open = await rounds('Without --ui, and with a page and a scraper', pageAndScraper(browser)).finally(() =>
    browser.close(),
  );
  const stalled = await rounds('Without --ui, and with stalled clients', stalledClients);
  bench.target('throughput lost to a page and a scraper', open.cost, { atMost: 5, unit: '%' });
  bench.target('peak memory with stalled clients, against a live page', stalled.megabytes / open.megabytes, {
    atMost: 1.1,
  });
}) satisfies Workload;
