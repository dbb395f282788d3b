// What `run` and `replay` share: start the engine, stop it at a signal, and account for the records.
import { outputClosed } from '../connectors/files/index.ts';
import { type StartOptions, start } from '../engine/start.ts';
import type { Summary } from '../engine/summary.ts';
import type { Flags } from './config.ts';
import { needsInstances, runInstances } from './instances.ts';
import { jobOf } from './job.ts';
import { describeSummary, tellEvent } from './summary.ts';
import { tell } from './terminal.ts';

export async function execute(mode: 'run' | 'replay', name: string, flags: Flags, stop: AbortSignal): Promise<Summary> {
  const { plan, demo, options } = await jobOf(name, flags, mode);
  if (demo) tell(`${demo.about}\n`);
  const signal = AbortSignal.any([stop, outputClosed]);
  const run = (each: StartOptions) => start(mode, plan, each).done;
  const given = { ...options, signal, log: tellEvent };
  const summary = await (mode === 'run' && needsInstances(plan, given) ? runInstances(given, run) : run(given));
  tell((flags.table || process.stdout.isTTY ? '\n' : '') + describeSummary(summary));
  return summary;
}
