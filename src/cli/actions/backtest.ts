// The command `replay`: a plain one prints rows, and one with questions is a backtest.

import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Backtest } from '../../backtest/backtest.ts';
import type { Findings } from '../../backtest/findings.ts';
import { History } from '../../backtest/history.ts';
import { runWithin } from '../../backtest/range/narrow.ts';
import { ThalwegError } from '../../base/errors.ts';
import { fileError } from '../../connectors/files/file-errors.ts';
import { listFiles } from '../../connectors/files/index.ts';
import { isLocal, isTopic } from '../../connectors/schemes.ts';
import type { Plan } from '../../dsl/plan.ts';
import type { LogEvent } from '../../engine/launch/job.ts';
import { start } from '../../engine/launch/start.ts';
import type { Ends } from '../../engine/local/topic-run.ts';
import { toJson } from '../../formats/json-text.ts';
import { parseBindings } from '../arguments/bindings.ts';
import { type Invocation, invocationOf } from '../arguments/invocation.ts';
import type { ReplayFlags } from '../commands/replay.ts';
import { print, tell } from '../output/terminal.ts';
import { type Attended, attend } from './execute.ts';

export function endsOf({ name, inputs }: Plan, given: readonly string[] | undefined): Ends {
  const names = [...inputs.keys()];
  const bindable = { flag: '--in' as const, pipeline: name, names, unnamed: names.length === 1 ? names[0] : undefined };
  const ends = [...parseBindings(given, bindable)].map(([input, list]) => {
    if (/^\d+(,\d+)*$/.test(list)) return [input, list.split(',').map(Number)];
    throw new ThalwegError(
      'usage',
      `--ends gives "${list}" for ${input}.`,
      'Give an offset for each partition, as in 1200,1185.',
    );
  });
  return Object.fromEntries(ends);
}

async function writeReport(file: string, page: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, page);
  } catch (error) {
    throw fileError('output', file, error);
  }
}

/** A report takes the records that were set aside as if their outputs were bound, and so a run says that they are there. */
const pointingAtReport = (warnings: readonly string[], bound: object = {}) =>
  warnings.map((warning) =>
    warning.replace(/They are in the output "(late|rejected)"\./, (said, name) =>
      name in bound ? said : 'The report lists them.',
    ),
  );

async function showFindings(findings: Findings, { prints }: Invocation, { json }: ReplayFlags): Promise<void> {
  const text = json ? toJson(findings) : (await import('../output/findings.ts')).describeFindings(findings);
  if (json) process.stdout.write(`${text}\n`);
  else if (text !== '') (prints ? tell : print)(process.stdout.isTTY || prints ? `\n${text}` : text);
}

/** The files of the one folder or glob among the inputs, and for each the inputs with it in that place. */
async function seriesOf({ inputs }: Invocation['options'], labels: string | undefined) {
  const folders = new Map<string, string[]>();
  for (const where of Object.values(inputs)) {
    const files = typeof where === 'string' && where !== '-' && isLocal(where) ? await listFiles(where) : [where];
    if (files[0] !== where) folders.set(where as string, files as string[]);
  }
  if (folders.size !== 1) {
    const problem = `--each needs one folder or glob among the inputs, and there are ${folders.size}.`;
    throw new ThalwegError('usage', problem, "Bind the series as in --in series/ or --in 'series/*.csv'.");
  }
  const [[folder, files]] = folders;
  return {
    files: files.filter((file) => labels === undefined || resolve(file) !== resolve(labels)),
    inputsFor: (file: string) =>
      Object.fromEntries(Object.entries(inputs).map(([name, where]) => [name, where === folder ? file : where])),
  };
}

async function runEach(invocation: Invocation, flags: ReplayFlags, { options, close }: Attended): Promise<void> {
  const { backtest } = await import('../../backtest/backtest.ts');
  const { backtestEach } = await import('../../backtest/each-file.ts');
  const { requestOf } = await import('./backtest-request.ts');
  const { files, inputsFor } = await seriesOf(invocation.options, flags.labels);
  const backtestOf = async (file: string) => {
    const log = ({ level, message }: LogEvent) => options.log({ level, message: `${file}: ${message}` });
    const own = { ...invocation, options: { ...invocation.options, inputs: inputsFor(file) } };
    const { inputs, ...request } = await requestOf(own, flags, (message) => log({ level: 'warn', message }), file);
    return backtest({ ...request, options: { ...options, inputs, log }, history: new History(flags) });
  };
  const findings = await backtestEach(files, backtestOf, (message) => options.log({ level: 'warn', message }));
  await close(findings.summary);
  await showFindings(findings, invocation, flags);
}

async function runBacktest(
  invocation: Invocation,
  flags: ReplayFlags,
  history: History,
  { options, close }: Attended,
): Promise<Backtest> {
  const [{ backtest }, { requestOf }] = [
    await import('../../backtest/backtest.ts'),
    await import('./backtest-request.ts'),
  ];
  const warnings: string[] = [];
  const log = (event: LogEvent) => {
    if (event.level === 'warn') warnings.push(event.message);
    options.log(event);
  };
  const { inputs, ...request } = await requestOf(invocation, flags, (message) => log({ level: 'warn', message }));
  const { Report } = await import('../../backtest/report/report.ts');
  // On topics, a bad record never stops a run.
  const onTopics = Object.values(inputs).every(isTopic);
  const written = [...Object.keys(options.outputs ?? {}), ...(onTopics ? ['rejected'] : [])];
  const report =
    flags.report === undefined
      ? undefined
      : new Report(invocation.plan, invocation.main, request.reading.score, written);
  try {
    const result = await backtest({
      ...request,
      options: { ...options, inputs, log },
      history,
      collectors: report?.collectors,
    });
    const { findings } = result;
    if (report) findings.summary.warnings = pointingAtReport(findings.summary.warnings, options.outputs);
    await close(findings.summary);

    const [{ manifestOf, whyCommandOf }, args] = [await import('../../backtest/manifest.ts'), process.argv.slice(2)];
    if (report || flags.json) findings.manifest = await manifestOf(result.plan, history, args);
    await showFindings(findings, invocation, flags);
    if (report) {
      const best = findings.sweep?.best ?? findings.sweep?.settings[0].params ?? {};
      const why = whyCommandOf(args, history, {
        output: findings.output,
        best,
        label: request.reading.hidden,
      });
      await writeReport(flags.report as string, report.page(result, [...warnings, ...findings.summary.warnings], why));
      tell(`The report is in ${flags.report}.`);
    }
    const { differs } = await import('../../backtest/figures.ts');
    if (flags.failOnDiff && findings.differences && differs(findings.differences)) process.exitCode = 1;
    return result;
  } finally {
    report?.discard();
  }
}

export async function replayCommand(name: string, flags: ReplayFlags, stop: AbortSignal): Promise<void> {
  const { label, labels, budget, sweep, folds, compare, report, json } = flags;
  const scores = [label, labels, budget, sweep, folds, flags.each, flags.labelBy].some((flag) => flag !== undefined);
  const asks =
    scores || [compare, report, json, flags.failOnDiff, flags.threshold, flags.yes].some((flag) => flag !== undefined);
  const invocation = await invocationOf(name, flags, 'replay', {
    output: flags.output,
    prefers: scores || (report !== undefined && !compare) ? 'scores' : undefined,
    // On a terminal the rows would bury the findings.
    silent: Boolean(json || sweep || folds || flags.each || flags.repair || (asks && process.stdout.isTTY)),
    fitsOnMain: folds !== undefined,
    topics: compare?.some(isTopic),
  });
  if (json && invocation.prints)
    throw new ThalwegError('usage', '--json takes the place of the rows on standard output.', 'Bind them to a file.');
  const history = new History(flags, endsOf(invocation.plan, flags.ends));
  await attend(invocation, flags, stop, async (attended) => {
    if (flags.each) return runEach(invocation, flags, attended);
    const ask = () => runBacktest(invocation, flags, history, attended);
    if (flags.repair) return (await import('./backtest-repair.ts')).repair(invocation, flags, history, attended, ask);
    if (asks) return void (await ask());
    await attended.close(
      await start('replay', invocation.plan, { ...attended.options, runner: (each) => history.open(each, runWithin) })
        .done,
    );
  });
}
