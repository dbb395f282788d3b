// VUS-PR, the volume under the precision-recall surface (Paparrizos et al., 2022), as TSB-AD (Liu and Paparrizos, 2024)
// computes it: average precision where rows near an incident count in part, averaged over every such tolerance up to a
// window. It is tested against that package's own figures.

const THRESHOLDS = 250;

type Run = [first: number, last: number];

function runsOf(labels: ArrayLike<number>): Run[] {
  const runs: Run[] = [];
  for (let row = 0; row < labels.length; row++) {
    if (labels[row] !== 1) continue;
    if (labels[row - 1] === 1) runs[runs.length - 1][1] = row;
    else runs.push([row, row]);
  }
  return runs;
}

/** For each row, the first threshold that it reaches. The thresholds are evenly spaced ranks, from the highest score down. */
function levelsOf(given: Float64Array): Uint8Array {
  const scores = given.map((score) => (Number.isNaN(score) ? -Infinity : score));
  const [descending, last] = [scores.toSorted().reverse(), scores.length - 1];
  const thresholds = Array.from(
    { length: THRESHOLDS },
    (_, level) => descending[level === THRESHOLDS - 1 ? last : Math.floor(level * (last / (THRESHOLDS - 1)))],
  );
  return new Uint8Array(scores.length).map((_, row) => {
    let [low, high] = [0, THRESHOLDS - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (scores[row] >= thresholds[middle]) high = middle;
      else low = middle + 1;
    }
    return low;
  });
}

/** Null without an incident, or without an ordinary row. `window` is in rows. */
export function vusPr(scores: Float64Array, labels: Float64Array, window: number): number | null {
  const [runs, positives] = [runsOf(labels), labels.reduce((sum, label) => sum + label, 0)];
  if (positives === 0 || positives === labels.length) return null;
  const levels = levelsOf(scores);
  // By level: the rows that it adds, the positive ones, the credit of those near an incident, and the incidents first reached.
  const [flagged, hits, credits, reached] = [0, 0, 0, 0].map(() => new Float64Array(THRESHOLDS));
  const bestOf = runs.map(([first, last]) => levels.subarray(first, last + 1).reduce((a, b) => Math.min(a, b)));
  for (let row = 0; row < levels.length; row++) {
    flagged[levels[row]]++;
    hits[levels[row]] += labels[row];
  }

  let volume = 0;
  for (let tolerance = 0; tolerance <= window; tolerance++) {
    const reach = tolerance >> 1;
    let [incidents, best] = [0, THRESHOLDS];
    credits.fill(0);
    reached.fill(0);
    const credit = (row: number, distance: number, toAnother: number) => {
      // Each incident in reach gives more than a half, so two give all that a row can get.
      credits[levels[row]] += toAnother <= reach ? 1 : Math.sqrt(1 - distance / tolerance);
      best = Math.min(best, levels[row]);
    };
    for (const [index, [first, last]] of runs.entries()) {
      const before = runs[index - 1]?.[1] ?? -Infinity;
      const next = runs[index + 1]?.[0] ?? Infinity;
      // A row that the incident before reaches has had its credit.
      for (let row = Math.max(0, first - reach, before + reach + 1); row < first; row++)
        credit(row, first - row, next - row);
      for (let row = last + 1; row <= last + reach && row < Math.min(next, labels.length); row++) {
        credit(row, row - last, Math.min(row - before, next - row));
      }
      best = Math.min(best, bestOf[index]);
      // Incidents whose reaches meet count as one.
      if (last + reach >= next - reach) continue;
      incidents++;
      reached[best]++;
      best = THRESHOLDS;
    }

    let [alerts, found, near, caught, recall] = [0, 0, 0, 0, 0];
    for (let level = 0; level < THRESHOLDS; level++) {
      alerts += flagged[level];
      found += hits[level];
      near += credits[level];
      caught += reached[level];
      const now = (Math.min(1, (found + near) / (positives + near / 2)) * caught) / incidents;
      volume += ((now - recall) * (found + near)) / alerts;
      recall = now;
    }
  }
  return volume / (window + 1);
}
