// Markov scores and SAX, straight from their definitions: every probability is counted afresh from the whole history.

export const slices = <T>(values: T[], length: number): T[][] =>
  values.slice(length - 1).map((_, start) => values.slice(start, start + length));

/** `history` holds one sequence for each key. */
export function missScore(history: string[][], run: string[], order: number): number {
  const seen = history.flatMap((sequence) => slices(sequence, order + 1));
  const misses = slices(run, order + 1).map((step) => {
    const fromContext = seen.filter((other) => other.every((state, i) => i === order || state === step[i]));
    const same = fromContext.filter((other) => other[order] === step[order]);
    return fromContext.length === 0 ? 1 : 1 - same.length / fromContext.length;
  });
  return average(misses);
}

const average = (values: number[]) => values.reduce((a, b) => a + b, 0) / values.length;

/** SciPy's norm.ppf of 0.2, 0.4, 0.6 and 0.8. */
const CUTS = [-0.8416212335729142, -0.2533471031357997, 0.2533471031357997, 0.8416212335729142];

/** In an alphabet of five. */
export function saxWord(history: number[], series: number[], segment: number): string[] {
  const mean = average(history);
  const deviation = Math.sqrt(average(history.map((x) => (x - mean) ** 2))) || 1;
  const normalised = series.map((x) => (x - mean) / deviation);
  return Array.from({ length: Math.floor(series.length / segment) }, (_, i) => {
    const level = average(normalised.slice(i * segment, (i + 1) * segment));
    return 'abcde'[CUTS.filter((cut) => cut <= level).length];
  });
}
