// The labelled incidents as the report lists them.
import type { Labelled } from '../../scoring/truth.ts';

const MOST_INCIDENTS = 2000;

export interface ListedIncident {
  /** Undefined if it concerns all keys. */
  name: string | undefined;
  start: number;
  end: number;
  /** To the first alert, or null if it was missed. */
  delay: number | null;
  /** Each score that is the highest so far, with its delay. They give the delay under any threshold. */
  highs: [score: number, delay: number][];
  /** The row of the first alert, or else of the highest score. */
  row: number | undefined;
}

/** In order of time. Of too many, an even sample. */
export function listIncidents({ scores: { time, score, alert }, series }: Labelled): ListedIncident[] {
  const all = series.flatMap((own) => own.incidents.map((incident) => ({ ...incident, own })));
  const every = Math.ceil(all.length / MOST_INCIDENTS);
  return all
    .sort((a, b) => a.start - b.start)
    .filter((_, index) => index % every === 0)
    .map(({ first, last, start, end, own: { name, rows } }) => {
      const inside = rows.slice(first, last + 1);
      const highs: number[] = [];
      for (const row of inside) if (score[row] > (score[highs[highs.length - 1]] ?? -Infinity)) highs.push(row);
      const alerted = inside.find((row) => alert[row] === 1);
      return {
        ...{ name, start, end },
        delay: alerted === undefined ? null : time[alerted] - start,
        highs: highs.map((row) => [score[row], time[row] - start]),
        row: alerted ?? highs.at(-1) ?? inside.at(0),
      };
    });
}
