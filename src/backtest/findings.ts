import type { Summary } from '../engine/runtime/summary.ts';
import type { ComparisonResult } from './compare/comparison.ts';
import type { Rival } from './compare/rival.ts';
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
  /** With labels, the figures of the pipeline that this one is compared with, and which of the two is better. */
  rival?: Rival;
  /** Each file of a folder by itself. `metrics` add up their counts, and average their figures of ranking. */
  series?: { file: string; metrics: Metrics }[];
  summary: Summary;
  manifest?: Manifest;
}
