// Sums without rounding, after Shewchuk (1997). Floating-point addition depends on order; an exact sum can't.

/** Numbers of rising magnitude whose bits do not overlap. Their true sum is the value. Two or three are usual. */
export type ExactSum = number[];

export function addTo(sum: ExactSum, value: number): void {
  let carry = value;
  let kept = 0;
  for (let i = 0; i < sum.length; i++) {
    const part = sum[i];
    const total = carry + part;
    const taken = total - carry;
    const lost = carry - (total - taken) + (part - taken);
    if (lost !== 0) sum[kept++] = lost;
    carry = total;
  }
  sum[kept++] = carry;
  if (kept < sum.length) sum.length = kept;
}

export function addAllTo(sum: ExactSum, other: Readonly<ExactSum>): void {
  for (const part of other) addTo(sum, part);
}

export function subtractAllFrom(sum: ExactSum, other: Readonly<ExactSum>): void {
  for (const part of other) addTo(sum, -part);
}

/** The upper 26 bits of a number. The product of two such halves is exact (Dekker, 1971). */
function upperHalf(value: number): number {
  const scaled = value * (2 ** 27 + 1);
  return scaled - (scaled - value);
}

export function addProductTo(sum: ExactSum, a: number, b: number): void {
  const product = a * b;
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  const lost = aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
  if (lost !== 0) addTo(sum, lost);
  addTo(sum, product);
}

/** The number nearest to the sum. */
export function rounded(sum: Readonly<ExactSum>): number {
  let total = 0;
  for (let i = sum.length - 1; i >= 0; i--) {
    const before = total;
    total += sum[i];
    const lost = sum[i] - (total - before);
    if (lost === 0) continue;
    // What looks like a tie is none if the smaller parts pull the same way as what was lost.
    const pulled = i > 0 && Math.sign(sum[i - 1]) === Math.sign(lost);
    return pulled && total + 2 * lost - total === 2 * lost ? total + 2 * lost : total;
  }
  return total;
}

/** The sum over `count`, corrected by the remainder, so that the mean of equal numbers is that number. */
export function divided(sum: Readonly<ExactSum>, count: number): number {
  const quotient = rounded(sum) / count;
  const remainder = [...sum];
  addProductTo(remainder, -quotient, count);
  return quotient + rounded(remainder) / count;
}
