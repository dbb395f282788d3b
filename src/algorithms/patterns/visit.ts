import { compareText } from './item-ranking.ts';

/** An itemset as a kernel passes it on: the first `length` of `ranks`, in any order, until the next one is asked for. */
export interface Visit {
  ranks: Int32Array;
  length: number;
  count: number;
}

/** A copy of the itemset's ranks, ascending. */
export function sortedRanks({ ranks, length }: Visit): number[] {
  const sorted = new Array<number>(length);
  for (let index = 0; index < length; index++) {
    let at = index;
    for (; at > 0 && sorted[at - 1] > ranks[index]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = ranks[index];
  }
  return sorted;
}

/** Turns ranks back into items, sorted as text. The items are compared once, here, and as integers from then on. */
export function namer(items: readonly string[]): (ranks: ArrayLike<number>, length: number) => string[] {
  const byText = items.map((_, rank) => rank).sort((a, b) => compareText(items[a], items[b]));
  const names = byText.map((rank) => items[rank]);
  const placeOf = new Int32Array(items.length);
  for (const [place, rank] of byText.entries()) placeOf[rank] = place;
  const places = new Int32Array(items.length);

  return (ranks, length) => {
    for (let index = 0; index < length; index++) {
      const place = placeOf[ranks[index]];
      let at = index;
      for (; at > 0 && places[at - 1] > place; at--) places[at] = places[at - 1];
      places[at] = place;
    }
    const named = new Array<string>(length);
    for (let index = 0; index < length; index++) named[index] = names[places[index]];
    return named;
  };
}
