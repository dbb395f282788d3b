import { once } from 'node:events';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { tell } from './output/terminal.ts';

const stop = new AbortController();

/** Resolves shortly after a stop was asked for. A pipe that nobody reads is not waited for beyond that. */
export async function afterStop(): Promise<void> {
  if (!stop.signal.aborted) await once(stop.signal, 'abort');
  await sleep(500);
}

/** Fires at the first SIGINT or SIGTERM, for an orderly stop. A second one ends the process, which is as safe as a crash. */
export function stopSignal(): AbortSignal {
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (stop.signal.aborted) process.exit(128 + constants.signals[name]);
      tell(`Stopping after this batch.${name === 'SIGINT' ? ' Press Ctrl-C again to stop at once.' : ''}`);
      stop.abort();
    });
  }
  return stop.signal;
}
