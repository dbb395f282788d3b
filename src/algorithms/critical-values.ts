// Quantiles of the χ² and the normal distribution. The tests hold them against SciPy's to nine digits.

/** ln Γ(a) for a multiple of ½, which is all that whole degrees of freedom need. */
function logGamma(a: number): number {
  let log = Number.isInteger(a) ? 0 : Math.log(Math.PI) / 2;
  for (let factor = a - 1; factor > 0; factor--) log += Math.log(factor);
  return log;
}

/** The regularised lower incomplete gamma function, by its power series (Abramowitz and Stegun, 6.5.29). */
function lowerGamma(a: number, x: number, logGammaOfA: number): number {
  let term = 1 / a;
  let series = term;
  for (let n = 1; term > series * 1e-17; n++) {
    term *= x / (a + n);
    series += term;
  }
  return series * Math.exp(a * Math.log(x) - x - logGammaOfA);
}

/** The value that a χ² variable stays below with probability `p`. */
export function chiSquareQuantile(p: number, degrees: number): number {
  const logGammaOfA = logGamma(degrees / 2);
  let low = 0;
  // Less than 1e-16 of the distribution lies beyond this (Laurent and Massart, 2000).
  let high = degrees + 13 * Math.sqrt(degrees) + 80;
  for (let middle = high / 2; low < middle && middle < high; middle = (low + high) / 2) {
    if (lowerGamma(degrees / 2, middle / 2, logGammaOfA) < p) low = middle;
    else high = middle;
  }
  return high;
}

/** The values that cut the standard normal distribution into `parts` of equal probability. They mirror exactly. */
export function normalCuts(parts: number): number[] {
  return Array.from({ length: parts - 1 }, (_, i) => {
    const within = (2 * (i + 1) - parts) / parts;
    return within === 0 ? 0 : Math.sign(within) * Math.sqrt(chiSquareQuantile(Math.abs(within), 1));
  });
}
