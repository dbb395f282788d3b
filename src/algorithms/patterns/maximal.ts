import { Covers } from './covers.ts';

/** Of distinct sets, those that lie inside no other, longest first. */
export function keepMaximal(sets: readonly number[][]): number[][] {
  const kept: number[][] = [];
  // Only a longer set can hold another, so those of one length are added together.
  const longer = new Covers();
  let added = 0;
  for (const set of sets.toSorted((a, b) => b.length - a.length)) {
    while (added < kept.length && kept[added].length > set.length) longer.add(kept[added++]);
    if (!longer.holds(set)) kept.push(set);
  }
  return kept;
}
