// What `run` and `replay` share: start the engine, stop it at a signal, and account for the records.
import { outputClosed } from '../connectors/files/index.ts';
import { type StartOptions, start } from '../engine/start.ts';
import type { Summary } from '../engine/summary.ts';
import type { Flags } from './config.ts';
import { needsInstances, runInstances } from './instances.ts';
import { type Job, jobOf } from './job.ts';
import { describeSummary, tellEvent } from './summary.ts';
import { tell } from './terminal.ts';

export interface Attended {
  readonly options: StartOptions & Required<Pick<StartOptions, 'signal' | 'log'>>;
  close(summary: Summary): Promise<void>;
}

export async function attend(job: Job, flags: Flags, stop: AbortSignal, work: (attended: Attended) => Promise<void>) {
  if (job.demo) tell(`${job.demo.about}\n`);
  const signal = AbortSignal.any([stop, outputClosed]);
  const close = async (summary: Summary) =>
    tell((flags.table || process.stdout.isTTY ? '\n' : '') + describeSummary(summary));
  await work({ options: { ...job.options, signal, log: tellEvent }, close });
}

export async function runCommand(name: string, flags: Flags, stop: AbortSignal): Promise<void> {
  const job = await jobOf(name, flags, 'run');
  const run = (options: StartOptions) => start('run', job.plan, options).done;
  await attend(job, flags, stop, async ({ options, close }) =>
    close(await (needsInstances(job.plan, options) ? runInstances(options, run) : run(options))),
  );
}
