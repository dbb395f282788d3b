// Chooses the rows that a report holds, where it can't hold all: the extremes of every stretch, so that no spike is
// lost, and whatever lies around incidents and alerts.
import type { Labelled } from '../../scoring/truth.ts';

/** The share of the room that goes to the extremes. */
const OUTLINE = 0.6;
const MOST_CENTRES = 3000;
const WIDEST = 500;

/** The rows with the lowest and the highest value and score in each stretch. */
function* extremes({ scores: { value, score, time }, tracks }: Labelled, room: number): Generator<number> {
  // Where the keys are too many for each to have an outline, they share one.
  const lines = tracks.length * 20 <= room ? tracks : [Array.from(time.keys())];
  const stretch = Math.ceil((4 * time.length) / (room - 6 * lines.length));
  for (const rows of lines.filter(({ length }) => length > 0)) {
    yield* [rows[0], rows[rows.length - 1]];
    for (let first = 0; first < rows.length; first += stretch) {
      for (const column of [value, score]) {
        let [low, high] = [rows[first], rows[first]];
        for (let place = first; place < Math.min(first + stretch, rows.length); place++) {
          const row = rows[place];
          if (column[row] < column[low] || Number.isNaN(column[low])) low = row;
          if (column[row] > column[high] || Number.isNaN(column[high])) high = row;
        }
        yield* [low, high];
      }
    }
  }
}

/** At most `room` rows, the most telling first. `wanted` are among them. */
export function rowsToKeep(truth: Labelled, wanted: readonly number[], room: number): number[] {
  const { scores, tracks } = truth;
  const alerts = Array.from(scores.alert.keys())
    .filter((row) => scores.alert[row] === 1)
    .sort((a, b) => scores.score[b] - scores.score[a] || a - b);
  const centres = new Set([...wanted, ...alerts.slice(0, MOST_CENTRES)]);
  const outline = new Set(scores.time.length <= room ? scores.time.keys() : extremes(truth, OUTLINE * room));

  const kept = new Set<number>();
  let spare = room - outline.size;
  const keep = (row: number | undefined) => {
    if (row === undefined || kept.has(row) || !(outline.has(row) || spare-- > 0)) return;
    kept.add(row);
  };
  const places: { rows: readonly number[]; place: number }[] = [];
  for (const rows of tracks)
    for (const [place, row] of rows.entries()) if (centres.has(row)) places.push({ rows, place });
  centres.forEach(keep);
  for (let distance = 1; distance <= WIDEST; distance++) {
    for (const { rows, place } of places) {
      keep(rows[place - distance]);
      keep(rows[place + distance]);
    }
    // The other alerts come before all but the nearest neighbours.
    if (distance === 1) alerts.forEach(keep);
  }
  outline.forEach(keep);
  return [...kept];
}
