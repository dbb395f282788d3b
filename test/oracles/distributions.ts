// The three detectors over histograms, written straight from their definitions. Thresholds are given, from tables.
export interface Judgement {
  score: number;
  anomaly: boolean;
}

const total = (counts: number[]) => counts.reduce((a, b) => a + b, 0);
const lowest = (values: number[]) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** For values of at most one decimal, from 0 to 100 in 20 bins. */
export function percentHistogram(values: number[]): number[] {
  const binOf = (value: number) => Math.max(1, Math.min(20, Math.ceil(Math.round(value * 10) / 50)));
  return Array.from({ length: 20 }, (_, i) => values.filter((value) => binOf(value) === i + 1).length);
}

export function chiSquare(r: number[], s: number[]): number {
  const [R, S] = [total(r), total(s)];
  return total(
    r.map((ri, i) => (ri + s[i] ? (Math.sqrt(S / R) * ri - Math.sqrt(R / S) * s[i]) ** 2 / (ri + s[i]) : 0)),
  );
}

/** Among the windows at `candidates`, the one that `counts` matches. */
function match(counts: number[], candidates: number[], windows: number[][], tallies: number[], threshold: number) {
  const statistics = candidates.map((j) => chiSquare(counts, windows[j]));
  const score = lowest(statistics);
  const tied = candidates.filter((_, i) => statistics[i] - score < 1e-9 && statistics[i] <= threshold);
  return { score, matched: tied.sort((a, b) => tallies[b] - tallies[a] || b - a).at(0) };
}

export function windowMethod(windows: number[][], history: number, threshold: number, minScore: number): Judgement[] {
  const tallies = windows.map(() => 1);
  return windows.map((counts, i) => {
    if (i === 0) return { score: 0, anomaly: false };
    const before = [...windows.keys()].filter((j) => j < i && j > i - history);
    const { score, matched } = match(counts, before, windows, tallies, threshold);
    return { score, anomaly: matched === undefined || ++tallies[matched] <= minScore };
  });
}

export function clusterMethod(
  training: number[][],
  tests: number[][],
  threshold: number,
  minScore: number,
): Judgement[] {
  const tallies = training.map(() => 1);
  const founders: number[] = [];
  for (const [i, counts] of training.entries()) {
    const { matched } = match(counts, founders, training, tallies, threshold);
    if (matched === undefined) founders.push(i);
    else tallies[matched]++;
  }
  return tests.map((counts) => {
    const { score, matched } = match(counts, founders, training, tallies, threshold);
    return { score, anomaly: matched === undefined || tallies[matched] <= minScore };
  });
}

/** Its scores may be infinite. */
export function entropyMethod(windows: number[][], threshold: number): Judgement[] {
  const kept: number[][] = [];
  return windows.map((counts, i) => {
    const n = total(counts);
    const shares = counts.map((count) => count / n);
    const score = lowest(kept.map((q) => 2 * n * total(shares.map((p, bin) => (p ? p * Math.log(p / q[bin]) : 0)))));
    if (score >= threshold) kept.push(shares);
    return i === 0 ? { score: 0, anomaly: false } : { score, anomaly: score >= threshold };
  });
}
