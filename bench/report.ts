// A report of a million scored rows: its size, and how long Chromium takes to open it and to zoom. The rows are the
// hardest to compress: noise in every digit, uneven times, a band, and an alert in a hundred. One run has a single series,
// and one a thousand keys. Opening is timed from the request to the frame after the page is filled; a zoom, from a click to the next frame.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { launchChromium } from '../test/support/browser.ts';
import { median } from './harness/bench.ts';
import { inRepository, measure, thalweg, type Workload } from './harness/index.ts';

const NEXT_FRAME = 'new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))';
const ZOOM = `(async () => {
  const began = performance.now();
  document.querySelector('[data-move=in]').click();
  return (await ${NEXT_FRAME}) - began;
})()`;

const workload: Workload = async (bench) => {
  const [points, report] = [join(bench.folder, 'points.ndjson'), join(bench.folder, 'report.html')];
  await measure(thalweg('feed', 'generate:events', points, '--count', `${bench.size(1_000_000)}`));
  const browser = await launchChromium();
  try {
    for (const keys of [1, 1000]) {
      const flags = ['--in', points, '--set', `keys=${keys}`, '--label', 'label', '--json', '--report', report];
      const { cpuSeconds } = await measure(thalweg('replay', inRepository('bench/report/noise.ts'), ...flags));
      console.log(`${keys} keys: the replay took ${cpuSeconds.toFixed(1)} s of CPU`);
      const [opening, working, zooming]: number[][] = [[], [], []];
      for (let round = 0; round < bench.repeats; round++) {
        const page = await browser.newPage();
        const session = await page.context().newCDPSession(page);
        await session.send('Performance.enable', { timeDomain: 'threadTicks' });
        await page.goto(pathToFileURL(report).href);
        await page.waitForSelector('main[aria-busy=false]');
        opening.push((await page.evaluate<number>(NEXT_FRAME)) / 1000);
        const { metrics } = await session.send('Performance.getMetrics');
        working.push(metrics.find(({ name }) => name === 'TaskDuration')?.value ?? Number.NaN);
        zooming.push((await page.evaluate<number>(ZOOM)) / 1000);
        await page.close();
      }
      console.log(`  Opening took ${median(working).toFixed(2)} s of CPU on the page's thread.`);
      bench.target(`size, with ${keys} keys`, statSync(report).size / 1e6, { atMost: 5, unit: 'MB' });
      bench.target(`time to open, with ${keys} keys`, median(opening), { atMost: 1, unit: 's' });
      bench.target(`time to zoom, with ${keys} keys`, median(zooming), { atMost: 1, unit: 's' });
    }
  } finally {
    await browser.close();
  }
};

export default workload;
