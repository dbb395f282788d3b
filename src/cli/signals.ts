import { constants } from 'node:os';
import { tell } from './terminal.ts';

/** Fires at the first SIGINT or SIGTERM, for an orderly stop. A second one ends the process, which is as safe as a crash. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (stop.signal.aborted) process.exit(128 + constants.signals[name]);
      tell(`Stopping after this batch.${name === 'SIGINT' ? ' Press Ctrl-C again to stop at once.' : ''}`);
      stop.abort();
    });
  }
  return stop.signal;
}
