import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OUT_OF_REACH } from '../engine/inspect/probe.ts';
import { metricsOf } from './metrics.ts';
import { PEER_ROUTE, peerRoute } from './peers.ts';
import { askForPage, storeForPage } from './queries/for-page.ts';
import { askQuery, type Query, rulesQuery, storeQuery } from './queries/parameters.ts';
import type { RunMonitor } from './run-monitor.ts';
import { json, type Route } from './server.ts';
import { applicationStatus } from './status/application.ts';
import { unreadyOf } from './status/instance.ts';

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
  const query = (ask: Query<unknown>): Route => ({
    answer: async (parameters, signal) => json(await ask(monitor, parameters, signal)),
  });
  const promised: Record<(typeof ROUTES)[number], Route> = {
    '/': file(join(PAGE, 'index.html')),
    '/healthz': { open: true, answer: () => ({ type: 'text/plain', body: 'ok\n' }) },
    '/readyz': {
      open: true,
      answer() {
        const why = unreadyOf(monitor);
        if (why === undefined) return { type: 'text/plain', body: 'ok\n' };
        // The other reasons name the application, and this route needs no token.
        return { status: 503, type: 'text/plain', body: why === OUT_OF_REACH ? `not ready: ${why}\n` : 'not ready\n' };
      },
    },
    '/metrics': {
      answer: async () => ({ type: 'text/plain; version=0.0.4', body: await monitor.measure().then(scrape) }),
    },
    '/api/store': query(storeQuery),
    '/api/ask': query(askQuery),
    '/api/rules': query(rulesQuery),
  };
  const own: Record<string, Route> = {
    '/page/status': query(applicationStatus(monitor)),
    '/page/store': query(storeForPage),
    '/page/ask': query(askForPage),
    [PEER_ROUTE]: peerRoute(monitor),
  };
  return new Map([...Object.entries({ ...promised, ...own }), ...assets()]);
}
