import type { Probe } from '../engine/probe.ts';
import { Recorder } from './recorder.ts';
import { routesOf } from './routes.ts';
import { type Listening, listen } from './server.ts';

export { METRIC_NAMES } from './metrics.ts';
export { ROUTES } from './routes.ts';

export const DEFAULT_PORT = 4040;

export interface Monitor {
  readonly url: string;
  /** Says that no run will follow. */
  finish(): void;
  close(): Promise<void>;
}

/** Serves the dashboard, the metrics and the queries of each run that is started with `probe`. */
export async function openMonitor(probe: Probe, listening: Listening): Promise<Monitor> {
  const recorder = new Recorder(probe);
  const { url, close } = await listen(listening, routesOf(recorder));
  recorder.address = url;
  probe.watcher = recorder;
  return { url, close, finish: () => recorder.finish() };
}
