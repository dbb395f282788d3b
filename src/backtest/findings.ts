import type { Summary } from '../engine/runtime/summary.ts';
import type { ComparisonResult } from './compare/comparison.ts';
import type { Manifest } from './manifest.ts';
import type { BudgetResult } from './scoring/budget.ts';
import type { Evaluation, Metrics } from './scoring/metrics.ts';
import type { SweepResult } from './trials/sweep.ts';

/** What `--json` prints. After a sweep, `metrics` are those of the best setting on the later half. */
export interface Findings extends Partial<Evaluation> {
  pipeline: string;
  /** The output that was scored, compared or drawn. */
  output: string;
  budget?: BudgetResult;
  /** Each fold by itself. `metrics` are of their rows together. */
  folds?: Metrics[];
  sweep?: SweepResult;
  differences?: ComparisonResult;
  summary: Summary;
  manifest?: Manifest;
}
