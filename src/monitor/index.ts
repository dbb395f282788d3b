import type { Probe } from '../engine/inspect/probe.ts';
import { routesOf } from './routes.ts';
import { RunMonitor } from './run-monitor.ts';
import { type Listening, listen } from './server.ts';

export { METRIC_NAMES } from './metrics.ts';
export { ROUTES } from './routes.ts';

export const DEFAULT_PORT = 4040;

export interface Monitor {
  readonly url: string;
  /** Gets what the run logs of its progress. The page shows it until the first batch. */
  note(message: string): void;
  /** Says that no run will follow. */
  finish(): void;
  close(): Promise<void>;
}

/** Serves the dashboard, the metrics and the queries of each run that is started with `probe`. */
export async function openMonitor(probe: Probe, listening: Listening): Promise<Monitor> {
  const monitor = new RunMonitor(probe);
  const { url, close } = await listen(listening, routesOf(monitor));
  [monitor.address, monitor.token] = [url, listening.token];
  probe.watcher = monitor;
  const note = (message: string) => {
    monitor.news = message;
  };
  return { url, close, note, finish: () => monitor.finish() };
}
