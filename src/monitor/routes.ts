import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { metricsOf } from './metrics.ts';
import { askQuery, rulesQuery, storeQuery } from './query-routes.ts';
import type { RunMonitor } from './run-monitor.ts';
import { json, type Route } from './server.ts';
import { statusOf, unreadyOf } from './status.ts';

/** What others may rely on. All under /page/ is the dashboard's own, and may change with it. */
export const ROUTES = ['/', '/healthz', '/readyz', '/metrics', '/api/store', '/api/ask', '/api/rules'] as const;

const PAGE = fileURLToPath(new URL('page', import.meta.url));
const TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

const file = (path: string): Route => ({
  open: true,
  answer: async () => ({ type: TYPES[extname(path)], body: await readFile(path) }),
});

function assets(): [string, Route][] {
  const { resolve } = createRequire(import.meta.url);
  const own = readdirSync(PAGE).map((name) => [name, join(PAGE, name)]);
  const charts = ['uPlot.iife.min.js', 'uPlot.min.css'].map((name) => [name, resolve(`uplot/dist/${name}`)]);
  return [...own, ...charts].map(([name, path]) => [`/page/${name}`, file(path)]);
}

export function routesOf(monitor: RunMonitor): Map<string, Route> {
  const scrape = metricsOf(monitor);
  const query = (ask: typeof askQuery): Route => ({
    answer: async (parameters, signal) => json(await ask(monitor.probe, parameters, signal)),
  });
  const promised: Record<(typeof ROUTES)[number], Route> = {
    '/': file(join(PAGE, 'index.html')),
    '/healthz': { open: true, answer: () => ({ type: 'text/plain', body: 'ok\n' }) },
    '/readyz': {
      open: true,
      answer() {
        const ready = unreadyOf(monitor) === undefined;
        return { status: ready ? 200 : 503, type: 'text/plain', body: ready ? 'ok\n' : 'not ready\n' };
      },
    },
    '/metrics': {
      answer: async () => ({ type: 'text/plain; version=0.0.4', body: await monitor.measure().then(scrape) }),
    },
    '/api/store': query(storeQuery),
    '/api/ask': query(askQuery),
    '/api/rules': query(rulesQuery),
  };
  const status: Route = { answer: () => monitor.measure().then(() => json(statusOf(monitor))) };
  return new Map([...Object.entries(promised), ['/page/status', status], ...assets()]);
}
