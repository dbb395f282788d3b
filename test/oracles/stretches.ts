// The distances of the latest stretch of a series from the nearest earlier one, with every weighted sum written out.
// It holds once the series is so long that where each lag's means started no longer matters.

export function naiveDistances(values: readonly number[], { near = 48, far = 256, lags = 1024 } = {}) {
  const last = values.length - 1;
  const weighted = (weight: number, term: (at: number) => number) => {
    let sum = 0;
    for (let age = 0; age < 800; age++) sum += weight * (1 - weight) ** age * term(last - age);
    return sum;
  };
  const least = (from: number, square: (lag: number) => number) =>
    Math.sqrt(Math.min(...Array.from({ length: lags - from + 1 }, (_, i) => square(from + i))));
  const difference = (lag: number) => (at: number) => values[at] - values[at - lag];
  const bend = (lag: number) => (at: number) => (difference(lag)(at) - difference(lag)(at - 1)) ** 2;
  return {
    level: least(far, (lag) => weighted(0.12, (at) => difference(lag)(at) ** 2)),
    shape: least(near, (lag) => {
      const offset = weighted(0.12, difference(lag));
      return weighted(0.12, (at) => (difference(lag)(at) - offset) ** 2);
    }),
    steps: least(near, (lag) => weighted(0.4, bend(lag))),
    rhythm: least(near, (lag) => weighted(0.03, bend(lag))),
  };
}
