// What FP-growth finds in one step: a family of itemsets that share a count.
import type { Visit } from './visit.ts';

/** An itemset, and with it every choice of the first `extras` of `perfect`. All have the same count. */
export interface Bundle extends Visit {
  perfect: Int32Array;
  extras: number;
  /** Whether a later bundle extends this one. */
  grows?: boolean;
}

/** Appends a bundle to `notes`, and returns their length. */
export function note({ ranks, length, count, perfect, extras }: Bundle, notes: number[]): number {
  notes.push(length, extras, count);
  for (let index = 0; index < length; index++) notes.push(ranks[index]);
  for (let index = 0; index < extras; index++) notes.push(perfect[index]);
  return notes.length;
}

export function* noted(notes: readonly number[], items: number): Generator<Bundle> {
  const [ranks, perfect] = [new Int32Array(items), new Int32Array(items)];
  for (let at = 0; at < notes.length; ) {
    const [length, extras, count] = [notes[at++], notes[at++], notes[at++]];
    for (let index = 0; index < length; index++) ranks[index] = notes[at++];
    for (let index = 0; index < extras; index++) perfect[index] = notes[at++];
    yield { ranks, length, count, perfect, extras };
  }
}

/** Row `n` of Pascal's triangle. An entry that is too large to be exact is Infinity: no count may reach that. */
export function binomials(n: number): number[] {
  const row = new Array<number>(n + 1).fill(Infinity);
  for (let k = 0, ways = 1n; 2 * k <= n && ways <= Number.MAX_SAFE_INTEGER; k++) {
    row[k] = row[n - k] = Number(ways);
    ways = (ways * BigInt(n - k)) / BigInt(k + 1);
  }
  return row;
}
