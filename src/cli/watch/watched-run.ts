// One run of `--watch`, in a process of its own, so that every file is loaded anew and an endless loop can be ended.
import { createRequire } from 'node:module';
import { isRunningResult } from '../../backtest/compare/side.ts';
import { ThalwegError } from '../../base/errors.ts';
import { isArchivePattern } from '../../connectors/archive/pattern.ts';
import { isLocal } from '../../connectors/schemes.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { Probe } from '../../engine/inspect/probe.ts';
import { start } from '../../engine/launch/start.ts';
import { toJson } from '../../formats/json-text.ts';
import { type Row, slotOf } from '../../operators/runtime/row.ts';
import { callingDestination } from '../../testing/collector.ts';
import type { Flags } from '../arguments/config.ts';
import { type Invocation, invocationOf } from '../arguments/invocation.ts';
import { describeSummary, tellEvent } from '../output/summary.ts';
import { tell } from '../output/terminal.ts';
import { MOST_ROWS, type Report } from './report.ts';

const report = (message: Report) => new Promise((sent) => process.send?.(message, undefined, undefined, sent));

function checkRepeatable({ options: { brokers, state, inputs, outputs } }: Invocation, flags: Flags): void {
  const places = (bound: object): string[] => Object.values(bound).filter((where) => typeof where === 'string');
  const obstacle =
    (brokers && 'Kafka') ||
    (state && '--state') ||
    (flags.ui && '--ui') ||
    (places(inputs).includes('-') && 'standard input') ||
    (places(outputs).some(isArchivePattern) && 'an archive as an output');
  if (!obstacle) return;
  const problem = `--watch runs from the start each time, so it does not go with ${obstacle}.`;
  throw new ThalwegError(
    'usage',
    problem,
    'Run on files. "thalweg feed kafka:TOPIC sample.ndjson" makes one of a topic.',
  );
}

/** The pipeline, the config file and what they import, but for plain ES modules, of which Node's loader keeps no list. */
const modules = () =>
  Object.keys(createRequire(import.meta.url).cache).filter((file) => !file.includes('node_modules'));

const localInputs = ({ options }: Invocation) =>
  Object.values(options.inputs).filter((where) => typeof where === 'string' && isLocal(where)) as string[];

/** A key's row says whose it is, since two keys may trade their values. */
function withKey({ key, window, value }: Row): string {
  return `${toJson(key)}${window ? ` in ${toJson(window)}` : ''}: ${toJson(value)}`;
}

/** With `prints`, the main output is shown whole. */
export async function watchedRun(name: string, flags: Flags, prints: boolean): Promise<void> {
  process.on('disconnect', () => process.exit(1));
  const invocation = await invocationOf(name, flags, 'run').finally(() => report({ files: modules() }));
  checkRepeatable(invocation, flags);
  const { plan, options } = invocation;
  await report({ files: modules(), inputs: localInputs(invocation) });

  const unseen = (output: string) => {
    const where = options.outputs[output];
    return where === undefined ? plan.outputs.get(output)?.kind === 'sink' : typeof where !== 'string' && !prints;
  };
  const nowhere = callingDestination(() => {});
  const silenced = [...plan.outputs.keys(), 'late', 'rejected'].filter(unseen).map((output) => [output, nowhere]);
  const outputs = { ...options.outputs, ...Object.fromEntries(silenced) };

  // The rows of a running result depend on the batches, so only each key's last is compared.
  const running = new Set(
    [...plan.outputs].flatMap(([output, step]: [string, PlanStep]) => (isRunningResult(step) ? output : [])),
  );
  const kept = new Map(Object.keys(outputs).map((output) => [output, new Map<unknown, string>()]));
  const probe = new Probe();
  probe.watcher = {
    address: '',
    attached() {},
    began() {},
    committed() {},
    ended() {},
    wrote(_, written) {
      for (const [output, rows] of kept) {
        for (const row of rows.size > MOST_ROWS ? [] : (written.get(output) ?? [])) {
          if (running.has(output)) rows.set(slotOf(row.key, row.window), withKey(row));
          else rows.set(rows.size, toJson(row.value));
        }
      }
    },
  };
  const summary = await start('run', plan, { ...options, outputs, probe, log: tellEvent }).done;
  tell(describeSummary(summary));
  await report({ rows: Object.fromEntries([...kept].map(([output, rows]) => [output, [...rows.values()]])) });
}
