import * as figures from '../../backtest/figures.ts';
import type { Findings } from '../../backtest/findings.ts';
import { preview } from '../../base/errors.ts';
import { aligned } from './terminal.ts';

const EXAMPLES_OF_A_KIND = 3;

function differenceLines(result: NonNullable<Findings['differences']>): string[] {
  const some = (['removed', 'added', 'changed'] as const).flatMap((kind) =>
    result.examples.filter((example) => example.kind === kind).slice(0, EXAMPLES_OF_A_KIND),
  );
  const lines = some.flatMap(({ kind, before, after }) => [
    ...(kind === 'added' ? [] : [`  - ${preview(before)}`]),
    ...(kind === 'removed' ? [] : [`  + ${preview(after)}`]),
  ]);
  return [figures.differencesSentence(result), ...lines];
}

/** For a terminal. */
export function describeFindings(findings: Findings): string {
  const { output, metrics, budget, folds, sweep, differences, rival, series } = findings;
  const scope = sweep?.best
    ? `The best setting on the earlier half is ${figures.spellParams(sweep.best)}. On the later half, ${figures.plural(metrics?.rows ?? 0, 'row')} of ${output}:`
    : `Over ${figures.plural(metrics?.rows ?? 0, 'row')} of ${output}${series ? `, in ${figures.plural(series.length, 'file')}` : ''}:`;
  const parts = [
    sweep && [
      ...aligned(figures.sweepTable(sweep)),
      ...(sweep.best ? [] : ['To rank them, give --label or --labels.']),
    ],
    folds && aligned(figures.foldsTable(folds)),
    series && aligned(figures.seriesTable(series)),
    metrics && [scope, ...aligned(figures.metricsTable({ ...findings, metrics })), figures.verdictSentence(metrics)],
    budget && [figures.budgetSentence(budget)],
    differences && differenceLines(differences),
    metrics && rival && [figures.rivalSentence(metrics, rival)],
  ];
  return parts.flatMap((lines) => lines?.join('\n') ?? []).join('\n\n');
}
