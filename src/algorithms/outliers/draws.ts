// A tree's bootstrap sample of a table whose first half is real and whose second is shuffled. A draw is one integer, so
// that the loops over them read a single array: the row, then how often it was drawn (7 bits), then its side (1 bit).
import { below, type Random } from '../../base/random.ts';

const rowOf = (draw: number): number => draw >> 8;
const weightOf = (draw: number): number => (draw >> 1) & 127;
/** 0 for a real row, and 1 for a shuffled one. */
const sideOf = (draw: number): number => draw & 1;

/** For each real row, an earlier one with the same bins, or else itself. Traffic repeats, so this saves much work. */
export function twinsOf(columns: readonly Uint8Array[]): Int32Array {
  const hashes = new Int32Array(columns[0].length / 2);
  for (const cells of columns) {
    for (let row = 0; row < hashes.length; row++) hashes[row] = Math.imul(hashes[row] ^ cells[row], 0x01000193);
  }
  const first = new Map<number, number>();
  const twins = hashes.map((hash, row) => {
    if (!first.has(hash)) first.set(hash, row);
    return first.get(hash) as number;
  });
  for (const cells of columns) {
    for (let row = 0; row < twins.length; row++) if (cells[row] !== cells[twins[row]]) twins[row] = row;
  }
  return twins;
}

/** Draws from each half as many rows as it has, with replacement. It returns how many of `draws` that takes. */
export function bootstrap(draws: Int32Array, spare: Int32Array, twins: Int32Array, random: Random): number {
  const half = twins.length;
  const weights = spare.fill(0);
  for (let i = 0; i < half; i++) {
    weights[twins[below(random, half)]]++;
    weights[half + below(random, half)]++;
  }
  let count = 0;
  for (let row = 0; row < weights.length; row++) {
    for (let weight = weights[row]; weight > 0; weight -= 127) {
      draws[count++] = (row << 8) | (Math.min(weight, 127) << 1) | +(row >= half);
    }
  }
  return count;
}

const placeOf = (draw: number, cells: Uint8Array): number => (cells[rowOf(draw)] << 1) | sideOf(draw);

/** Adds the draws to the histogram of a column. It reads four before it writes one, which is over twice as fast. */
export function tally(histogram: Int32Array, cells: Uint8Array, draws: Int32Array, from: number, to: number): void {
  let i = from;
  for (; i + 3 < to; i += 4) {
    const a = draws[i];
    const b = draws[i + 1];
    const c = draws[i + 2];
    const d = draws[i + 3];
    const placeA = placeOf(a, cells);
    const placeB = placeOf(b, cells);
    const placeC = placeOf(c, cells);
    const placeD = placeOf(d, cells);
    histogram[placeA] += weightOf(a);
    histogram[placeB] += weightOf(b);
    histogram[placeC] += weightOf(c);
    histogram[placeD] += weightOf(d);
  }
  for (; i < to; i++) histogram[placeOf(draws[i], cells)] += weightOf(draws[i]);
}

/** Moves the draws that go left to the front, and counts them. Both sides keep their order, as a cache likes it. */
export function partition(draws: Int32Array, spare: Int32Array, cells: Uint8Array, goesLeft: Uint8Array): number {
  let left = 0;
  for (let i = 0; i < draws.length; i++) {
    const draw = draws[i];
    draws[left] = spare[i - left] = draw;
    left += goesLeft[cells[rowOf(draw)]];
  }
  draws.set(spare.subarray(0, draws.length - left), left);
  return left;
}
