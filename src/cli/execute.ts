// What `run` and `replay` share: start the engine, stop it at a signal, and account for the records.
import { outputClosed } from '../connectors/files/index.ts';
import { start } from '../engine/start.ts';
import type { Summary } from '../engine/summary.ts';
import type { Flags } from './config.ts';
import { jobOf } from './job.ts';
import { describeSummary } from './summary.ts';
import { tell } from './terminal.ts';

export async function execute(mode: 'run' | 'replay', name: string, flags: Flags, stop: AbortSignal): Promise<Summary> {
  const { plan, demo, options } = await jobOf(name, flags, mode);
  if (demo) tell(`${demo.about}\n`);
  const signal = AbortSignal.any([stop, outputClosed]);
  const log = ({ level, message }: { level: string; message: string }) =>
    tell(level === 'warn' ? `Warning: ${message}` : message);
  const summary = await start(mode, plan, { ...options, signal, log }).done;
  const printedTable = Object.values(options.outputs).some((where) => typeof where !== 'string');
  tell((printedTable ? '\n' : '') + describeSummary(summary));
  return summary;
}
