// What `run`, `replay` and `train` share: start the engine, show how it is doing, and account for the records.
import { once } from 'node:events';
import { fstatSync } from 'node:fs';
import { ThalwegError } from '../../base/errors.ts';
import { outputClosed } from '../../connectors/files/index.ts';
import { Probe } from '../../engine/inspect/probe.ts';
import { type StartOptions, start } from '../../engine/launch/start.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import type { Flags } from '../arguments/config.ts';
import { type Invocation, invocationOf } from '../arguments/invocation.ts';
import { describeSummary, tellEvent } from '../output/summary.ts';
import { tell } from '../output/terminal.ts';
import { isWorker, needsInstances, runInstances, workerNumber } from './instances.ts';

export interface Attended {
  readonly options: StartOptions & Required<Pick<StartOptions, 'signal' | 'log'>>;
  close(summary: Summary): Promise<void>;
}

type Subject = Pick<Invocation, 'plan' | 'options' | 'demo' | 'prints'> & {
  /** It is one run, and not one of several instances or of a backtest's several runs. */
  readonly single?: boolean;
  readonly instances?: boolean;
};

async function serve(probe: Probe, { ui, uiHost }: Flags) {
  if (ui === undefined || ui === false) {
    if (uiHost === undefined) return undefined;
    throw new ThalwegError('usage', '--ui-host is given, but nothing is served.', 'Add --ui.');
  }
  const { openMonitor, DEFAULT_PORT } = await import('../../monitor/index.ts');
  const first = ui === true ? DEFAULT_PORT : ui;
  const port = first && first + workerNumber - 1;
  const token = process.env.THALWEG_UI_TOKEN || undefined;
  const monitor = await openMonitor(probe, { host: uiHost, port, orAnyPort: ui === true, token });
  tell(`${isWorker ? `Worker ${workerNumber}: ` : ''}The dashboard is at ${monitor.url}`, 'info', { url: monitor.url });
  return monitor;
}

/** Whether the line would stay clear of what is typed, and of what a program further down a pipe prints. */
function hasRoomForStatus({ options, prints }: Subject): boolean {
  const typed = Object.values(options.inputs).includes('-') && process.stdin.isTTY;
  return process.env.TERM !== 'dumb' && !typed && !(prints && fstatSync(1).isFIFO());
}

export async function attend(
  invocation: Subject,
  flags: Flags,
  stop: AbortSignal,
  work: (attended: Attended) => Promise<void>,
) {
  if (invocation.demo && !isWorker) tell(`${invocation.demo.about}\n`);
  const [signal, probe] = [AbortSignal.any([stop, outputClosed]), new Probe()];
  const watched = process.stderr.isTTY && flags.logFormat !== 'json' && !isWorker;
  const monitor = await serve(probe, flags);
  const hideStatus =
    watched && hasRoomForStatus(invocation)
      ? (await import('../output/status-line.ts')).showStatusLine(probe, invocation.instances ? 'Worker 1: ' : '')
      : undefined;

  const log: typeof tellEvent = (event) => {
    if (event.level === 'info') monitor?.note(event.message);
    tellEvent(event);
  };

  let accounted = false;
  const close = async (summary: Summary) => {
    if (accounted) return;
    accounted = true;
    hideStatus?.();
    monitor?.finish();
    tell((flags.table || process.stdout.isTTY ? '\n' : '') + describeSummary(summary), 'info', { summary });
  };
  // A person gets to look at a finished run. A script gets its exit code.
  const linger = async () => {
    if (!monitor || !watched || signal.aborted) return;
    tell(`The dashboard stays at ${monitor.url} until you press Ctrl-C.`);
    await once(signal, 'abort');
  };
  if (monitor && watched && invocation.single) probe.stay = (summary) => close(summary).then(linger);
  try {
    await work({ options: { ...invocation.options, signal, log, probe }, close });
    await linger();
  } finally {
    hideStatus?.();
    await monitor?.close();
  }
}

export async function runCommand(name: string, flags: Flags, stop: AbortSignal): Promise<void> {
  const invocation = await invocationOf(name, flags, 'run');
  const instances = needsInstances(invocation.plan, invocation.options);
  const run = (options: StartOptions) => start('run', invocation.plan, options).done;
  await attend({ ...invocation, instances, single: !instances }, flags, stop, async ({ options, close }) =>
    close(await (instances ? runInstances(options, run) : run(options))),
  );
}
