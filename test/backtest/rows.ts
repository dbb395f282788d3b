import { NOWHERE, watched } from '../../src/backtest/destinations.ts';
import { replayStretch } from '../../src/backtest/history.ts';
import type { Plan } from '../../src/dsl/plan.ts';
import type { Stretch } from '../../src/engine/history/stretch.ts';
import { type StartOptions, start } from '../../src/engine/launch/start.ts';

/** Replays a stretch, and gives every output's rows with their times. */
export async function timedRows(plan: Plan, options: StartOptions, stretch: Stretch = {}) {
  const rows: { output: string; time: number; value: any }[] = [];
  const warnings: string[] = [];
  const collecting = (output: string) =>
    watched(NOWHERE, { add: ({ time, value }) => rows.push({ output, time, value: structuredClone(value) }) });
  const outputs = Object.fromEntries([...plan.outputs.keys()].map((name) => [name, collecting(name)]));
  const log = ({ message }: { message: string }) => void warnings.push(message);
  const summary = await start('replay', plan, {
    ...options,
    outputs,
    log,
    runner: (job) => replayStretch(job, stretch),
  }).done;
  return { rows, summary, warnings };
}

export const sorted = (rows: readonly unknown[]): string[] => rows.map((row) => JSON.stringify(row)).sort();
