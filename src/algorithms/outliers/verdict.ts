import type { Unscored, Verdict } from '../verdict.ts';
import { rowOf } from './cells.ts';
import type { Explanation } from './explanation.ts';

/** A higher `score` is stranger. `because` names the features that made an anomaly one, and is empty otherwise. */
export type OutlierVerdict = (Verdict | Unscored) & {
  because: string[];
  /** On an anomaly: the share, the value and the usual range of each feature of `because`. */
  explanation?: Explanation[];
  /** Only while the detector cannot see a change in some feature: why, and what to do. */
  blind?: string;
};

export const unscored = (): OutlierVerdict => ({ score: null, anomaly: false, because: [] });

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
  blind?: string;
}

type Flat<J extends Judged, Added extends keyof J> = Record<string, unknown> &
  Pick<J, Added | (('version' | 'blind') & keyof J)>;

/** The record itself, plus `score`, `anomaly` and a model's `version`. Its own `score` becomes `input_score`, and so on. */
export function withScore<J extends Judged>(judged: J): Flat<J, 'score' | 'anomaly'> {
  const record = copyOf(judged.value);
  if (record.score !== undefined) moveAside(record, 'score');
  if (record.anomaly !== undefined) moveAside(record, 'anomaly');
  record.score = judged.score;
  record.anomaly = judged.anomaly;
  if (judged.version !== undefined) addField(record, 'version', judged.version);
  if (judged.blind !== undefined) addField(record, 'blind', judged.blind);
  return record as Flat<J, 'score' | 'anomaly'>;
}

/** Like `withScore`, plus `because` and `explanation`. */
export function withReasons<J extends Judged & { because: string[] }>(
  judged: J,
): Flat<J, 'score' | 'anomaly' | 'because' | ('explanation' & keyof J)> {
  const record: Record<string, unknown> = withScore(judged);
  addField(record, 'because', judged.because);
  if ('explanation' in judged) addField(record, 'explanation', judged.explanation);
  return record as Flat<J, 'score' | 'anomaly' | 'because' | ('explanation' & keyof J)>;
}

/** Sets a field of a result. What the input had there moves to `input_NAME`. */
export function addField(record: Record<string, unknown>, name: string, value: unknown): void {
  if (record[name] !== undefined) moveAside(record, name);
  record[name] = value;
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
