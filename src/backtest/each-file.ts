// A folder of series: each file is a backtest of its own, and the figures are given for each and for all.
import { ThalwegError } from '../base/errors.ts';
import type { Summary } from '../engine/runtime/summary.ts';
import type { Backtest } from './backtest.ts';
import type { Findings } from './findings.ts';
import { checkIds } from './scoring/judge.ts';
import { evaluate, type Metrics } from './scoring/metrics.ts';
import type { Reading } from './scoring/scores.ts';
import type { Labelled } from './scoring/truth.ts';

function added(a: Record<string, number>, b: Record<string, number>): Record<string, number> {
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((name) => [name, (a[name] ?? 0) + (b[name] ?? 0)]));
}

const together = (a: Summary, b: Summary): Summary => ({
  ...a,
  read: added(a.read, b.read),
  written: added(a.written, b.written),
  skipped: added(a.skipped, b.skipped),
  batches: a.batches + b.batches,
  seconds: a.seconds + b.seconds,
  idle: a.idle + b.idle,
  late: a.late + b.late,
  rejected: a.rejected + b.rejected,
  warnings: [...a.warnings, ...b.warnings],
});

export async function backtestEach(
  files: readonly string[],
  backtestOf: (file: string) => Promise<Backtest>,
  warn: (message: string) => void,
): Promise<Findings> {
  const [truths, all]: [Labelled[], Findings[]] = [[], []];
  let shared: Reading | undefined;
  for (const file of files) {
    const { findings, truth, reading } = await backtestOf(file).catch((error) => {
      if (error instanceof ThalwegError && !error.message.includes(file)) error.message = `${file}: ${error.message}`;
      throw error;
    });
    truths.push(truth as Labelled);
    if (reading.idsElsewhere) shared = reading;
    const warnings = findings.summary.warnings.map((warning) => `${file}: ${warning}`);
    all.push({ ...findings, summary: { ...findings.summary, warnings } });
  }
  const subjects = truths.flatMap(({ scores }) => scores.subjects);
  if (shared && !truths.every(({ scores }) => scores.onlyAlerts)) checkIds(shared, subjects, warn);
  return {
    pipeline: all[0].pipeline,
    output: all[0].output,
    ...evaluate(...truths),
    series: all.map(({ metrics }, index) => ({ file: files[index], metrics: metrics as Metrics })),
    summary: all.map(({ summary }) => summary).reduce(together),
  };
}
