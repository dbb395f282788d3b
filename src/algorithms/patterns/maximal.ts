import { Covers } from './covers.ts';

/** The sets that lie inside no other, longest first. Of equal sets, one stays. */
export function keepMaximal(sets: readonly number[][]): number[][] {
  const kept = new Covers();
  return sets
    .toSorted((a, b) => b.length - a.length)
    .filter((set) => {
      if (kept.holds(set)) return false;
      kept.add(set);
      return true;
    });
}
