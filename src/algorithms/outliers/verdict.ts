import type { Unscored, Verdict } from '../verdict.ts';
import { rowOf } from './cells.ts';

/** A higher `score` is stranger. `because` names the features that made an anomaly one, and is empty otherwise. */
export type OutlierVerdict = (Verdict | Unscored) & { because: string[] };

export const unscored = (): OutlierVerdict => ({ score: null, anomaly: false, because: [] });

/** The names with the most credit, best first. One with less than a quarter of the best's is noise. */
export function topReasons(names: readonly string[], credits: Float64Array, limit: number): string[] {
  const reasons: string[] = [];
  let floor = -Infinity;
  while (reasons.length < limit) {
    let best = 0;
    for (let i = 1; i < credits.length; i++) if (credits[i] > credits[best]) best = i;
    if (!(credits[best] > floor)) break;
    if (reasons.length === 0) floor = Math.max(credits[best] / 4, 0);
    reasons.push(names[best]);
    credits[best] = -Infinity;
  }
  return reasons;
}

/** How much more surprising it is to join `side` rows, rather than `other`, than a cut like this is on average. */
export function excessSurprise(side: number, other: number): number {
  const share = (side + 0.5) / (side + other + 1);
  return (1 - share) * Math.log((1 - share) / share);
}

interface Judged {
  value: unknown;
  score: number | null;
  anomaly: boolean;
  version?: string | null;
}

type Flat<J extends Judged, Added extends keyof J> = Record<string, unknown> & Pick<J, Added | ('version' & keyof J)>;

/** The record itself, plus `score`, `anomaly` and a model's `version`. Its own `score` becomes `input_score`, and so on. */
export function withScore<J extends Judged>(judged: J): Flat<J, 'score' | 'anomaly'> {
  const record = copyOf(judged.value);
  if (record.score !== undefined) moveAside(record, 'score');
  if (record.anomaly !== undefined) moveAside(record, 'anomaly');
  record.score = judged.score;
  record.anomaly = judged.anomaly;
  if (judged.version !== undefined) {
    if (record.version !== undefined) moveAside(record, 'version');
    record.version = judged.version;
  }
  return record as Flat<J, 'score' | 'anomaly'>;
}

/** Like `withScore`, plus `because`. */
export function withReasons<J extends Judged & { because: string[] }>(
  judged: J,
): Flat<J, 'score' | 'anomaly' | 'because'> {
  const record: Record<string, unknown> = withScore(judged);
  if (record.because !== undefined) moveAside(record, 'because');
  record.because = judged.because;
  return record as Flat<J, 'score' | 'anomaly' | 'because'>;
}

function copyOf(value: unknown): Record<string, unknown> {
  if (Array.isArray(value)) return { value };
  const row = rowOf(value);
  // V8 adds fields to an assigned copy several times faster than to a spread one, but assigning would lose `__proto__`.
  return Object.hasOwn(row, '__proto__') ? { ...row } : Object.assign({}, row);
}

function moveAside(record: Record<string, unknown>, name: string): void {
  const aside = `input_${name}`;
  if (record[aside] !== undefined) moveAside(record, aside);
  record[aside] = record[name];
}
