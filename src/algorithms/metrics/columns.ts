// Which columns of a key's records are its metrics. A column becomes one with its first number.
import { preview, ThalwegError } from '../../base/errors.ts';
import { cellOf, looseName, numberIn, type Row } from '../outliers/cells.ts';
import { type FeatureChoice, isBookkeeping } from '../outliers/features.ts';
import { createMetric, type Metric, WARM_UP } from './metric.ts';

export interface Columns {
  /** How many records have come. */
  rows: number;
  metrics: Metric[];
  /** The named features that no record has had yet, not even as a blank. */
  absent: string[];
}

export function columnReader({ features, exclude }: FeatureChoice) {
  const excluded = new Set(exclude.flatMap((name) => (name === undefined ? [] : looseName(name))));
  const named = features && [...new Set(features)].filter((name) => !excluded.has(looseName(name)));
  let last = { columns: [] as string[], usable: [] as string[] };

  /** Sorted, so that nothing depends on the order in which a format gives the fields. */
  function candidatesIn(row: Row): string[] {
    const columns = Object.keys(row);
    if (columns.length !== last.columns.length || columns.some((name, i) => name !== last.columns[i])) {
      const usable = columns.filter((name) => !excluded.has(looseName(name)) && !isBookkeeping(name, columns));
      last = { columns, usable: usable.sort() };
    }
    return last.usable;
  }

  return {
    create: (): Columns => ({ rows: 0, metrics: [], absent: [...(named ?? [])] }),

    /** The record's value of each metric, or NaN. If it throws, it has changed nothing. */
    read(state: Columns, row: Row, time: number | undefined): number[] {
      const { metrics } = state;
      if (state.absent.length > 0) {
        const absent = state.absent.filter((name) => named?.includes(name) && cellOf(row, name) === undefined);
        if (absent.length > 0 && state.rows + 1 >= WARM_UP) {
          const problem = `The feature "${absent[0]}" is in none of the first ${WARM_UP} records.`;
          const remedy = `The columns are ${preview(Object.keys(row), 600)}. Name some of those in "features".`;
          throw new ThalwegError('input', problem, remedy);
        }
        state.absent = absent;
      }
      state.rows++;
      const values = metrics.map(() => Number.NaN);
      (named ?? candidatesIn(row)).forEach((name, guess) => {
        const value = numberIn(cellOf(row, name));
        if (Number.isNaN(value)) return;
        let place = metrics[guess]?.name === name ? guess : metrics.findIndex((metric) => metric.name === name);
        if (place < 0) place = metrics.push(createMetric(name, value, time)) - 1;
        values[place] = value;
      });
      return values;
    },

    /** Says so if, after the warm-up, there is no metric, or a named feature has never held a number. */
    blindness({ rows, metrics }: Columns): string | undefined {
      if (rows < WARM_UP || metrics.length >= (named?.length || 1)) return undefined;
      const empty = named?.find((name) => metrics.every((metric) => metric.name !== name));
      const problem = empty === undefined ? 'No column has held a number' : `${empty} has never held a number`;
      return `${problem}. Name columns of numbers in "features".`;
    },
  };
}
