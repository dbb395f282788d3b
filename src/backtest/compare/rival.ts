// Which of two versions did better against the labels.
import type { Metrics } from '../scoring/metrics.ts';
import type { RankBy } from '../scoring/rank-by.ts';

export interface Rival {
  against: string;
  metrics: Metrics;
  /** The figure that decides, and this run's less the other's. It is null where either lacks the figure. */
  by: RankBy;
  lead: number | null;
}

/** Unless a figure is `wanted`, the first of these that both have decides. Outputs of only alerts lack the first. */
const USUAL: readonly RankBy[] = ['f1', 'incidentF1', 'precision'];

export function rivalOf(ours: Metrics, theirs: Metrics, against: string, wanted: RankBy | undefined): Rival {
  const by = wanted ?? USUAL.find((name) => ours[name] !== null && theirs[name] !== null) ?? USUAL[0];
  const [own, other] = [ours[by], theirs[by]];
  return { against, metrics: theirs, by, lead: own === null || other === null ? null : own - other };
}
