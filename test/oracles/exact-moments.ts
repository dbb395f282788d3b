// Sums, means and variances in whole numbers of any size. It takes numbers that are multiples of 2^-200.
const SCALE = 2 ** 200;

const whole = (values: number[]) => values.map((value) => BigInt(value * SCALE));
const total = (values: bigint[]) => values.reduce((a, b) => a + b, 0n);

/** `Number` rounds a BigInt to the nearest, and the division by a power of two is exact. */
export const exactSum = (values: number[]) => Number(total(whole(values))) / SCALE;

export const exactMean = (values: number[]) => Number(total(whole(values)) / BigInt(values.length)) / SCALE;

export function exactVariance(values: number[]): number {
  const n = BigInt(values.length);
  const sum = total(whole(values));
  return Number(total(whole(values).map((x) => (n * x - sum) ** 2n)) / n ** 3n) / SCALE / SCALE;
}
