// A tree's bootstrap sample of a table whose first half is real and whose second is shuffled. A draw is one integer, so
// that the loops over them read a single array: the row, then how often it was drawn (7 bits), then its side (1 bit).
import { below, type Random } from '../../dsl/random.ts';

const rowOf = (draw: number): number => draw >> 8;
export const weightOf = (draw: number): number => (draw >> 1) & 127;
/** 0 for a real row, and 1 for a shuffled one. */
export const sideOf = (draw: number): number => draw & 1;

/** Draws from each half as many rows as it has, with replacement. It returns how many of `draws` that takes. */
export function bootstrap(draws: Int32Array, spare: Int32Array, random: Random): number {
  const half = draws.length / 2;
  const weights = spare.fill(0);
  for (let i = 0; i < half; i++) {
    weights[below(random, half)]++;
    weights[half + below(random, half)]++;
  }
  let count = 0;
  for (let row = 0; row < weights.length; row++) {
    draws[count] = (row << 8) | (weights[row] << 1) | +(row >= half);
    count += +(weights[row] > 0);
  }
  return count;
}

/** Adds the draws to the histogram of a column. */
export function tally(histogram: Int32Array, cells: Uint8Array, draws: Int32Array, from: number, to: number): void {
  for (let i = from; i < to; i++) {
    const draw = draws[i];
    const at = (cells[draw >> 8] << 1) | (draw & 1);
    histogram[at] = (histogram[at] + ((draw >> 1) & 127)) | 0;
  }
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
