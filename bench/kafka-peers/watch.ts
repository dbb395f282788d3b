import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, type Measurement, start } from '../harness/index.ts';

export type Until = (what: string, reached: () => boolean | Promise<boolean>, patience?: number) => Promise<void>;

/** Measures a program that never ends by itself, from its start until `steps` are done and it has stopped. */
export async function watch(
  command: Command,
  steps: (until: Until, pid: () => number) => Promise<void>,
): Promise<Measurement> {
  const began = performance.now();
  const running = start(command);
  let failure: unknown;
  running.done.then(
    ({ stderr }) => (failure = new Error(`${command.join(' ')} ended early:\n${stderr.slice(-4000)}`)),
    (error) => (failure = error),
  );
  const until: Until = async (what, reached, patience = 3_600_000) => {
    for (const deadline = performance.now() + patience; !(await reached()); await sleep(50)) {
      if (failure) throw failure;
      if (performance.now() > deadline) throw new Error(`${command.join(' ')} never ${what}.`);
    }
  };
  try {
    await steps(until, running.pid);
  } catch (error) {
    await running.stop().catch(() => {});
    throw error;
  }
  const seconds = (performance.now() - began) / 1000;
  return { ...(await running.stop()), seconds };
}
