// The score of the Numenta Anomaly Benchmark (Lavin and Ahmad, 2015), in its standard profile. The first alert in an
// incident earns up to 1, the more the sooner; a missed incident costs 1; a false alert costs up to 0.11, the less the
// closer it follows an incident. The first 15% of a series, and at most 750 rows, are for learning and count for nothing.
import type { Labelled, Series } from './truth.ts';

const FALSE_ALERT = 0.11;

/** The chance that a row is an alert: 0 or 1 for a pipeline, and between them for the random baseline. */
export type Chance = (row: number) => number;

const sigmoid = (distance: number): number => (distance > 3 ? -1 : 2 / (1 + Math.exp(5 * distance)) - 1);

function scoreOf({ rows, incidents }: Series, label: Float64Array, chance: Chance) {
  const learning = Math.min(Math.floor(0.15 * rows.length), 750);
  let [raw, counted] = [0, 0];
  for (const { first, last } of incidents) {
    if (last >= first && last < learning) continue;
    let missed = 1;
    for (let place = Math.max(first, learning); place <= last && missed > 0; place++) {
      raw += (missed * chance(rows[place]) * sigmoid(-(last - place + 1) / (last - first + 1))) / sigmoid(-1);
      missed *= 1 - chance(rows[place]);
    }
    raw -= missed;
    counted++;
  }

  const past = incidents.filter(({ first, last }) => last >= first).sort((a, b) => a.last - b.last);
  for (let place = learning, passed = 0; place < rows.length; place++) {
    if (label[rows[place]] === 1 || chance(rows[place]) === 0) continue;
    while (passed < past.length && past[passed].last < place) passed++;
    const before = past[passed - 1];
    raw +=
      chance(rows[place]) * FALSE_ALERT * (before ? sigmoid((place - before.last) / (before.last - before.first)) : -1);
  }
  return { raw, counted };
}

/** The sum of the rewards and costs, and how many incidents count. */
export function nabTally({ scores, series }: Labelled, chance: Chance): { nabRaw: number; nabIncidents: number } {
  const each = series.map((own) => scoreOf(own, scores.label, chance));
  const sum = (part: 'raw' | 'counted') => each.reduce((total, one) => total + one[part], 0);
  return { nabRaw: sum('raw'), nabIncidents: sum('counted') };
}
