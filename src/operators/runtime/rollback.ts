// Under `--on-error reject`, a record that a function throws on must leave no trace in the state, although the function
// may have changed the state in place before it threw.
import { clone } from '../../base/clone.ts';
import type { StepContext } from './operator.ts';
import { childRow, type Row } from './row.ts';

/** The journals are dropped once they hold this many rows, which bounds their memory and the cost of a throw. */
const MOST_ROWS = 8192;

interface Journal<Entry> {
  readonly snapshot: Entry;
  readonly rows: Row[];
}

/**
 * Wraps a function that changes these `fields` of an entry, so that a throw undoes the change. The fields may change in
 * no other way. A copy of a large state for each record would be slow, so it keeps one copy and the rows since, and
 * after a throw runs those rows on the copy again.
 */
export function withRollback<Entry extends object, Result>(
  { rejects }: StepContext,
  fields: readonly NoInfer<keyof Entry>[],
  change: (entry: Entry, row: Row) => Result,
): (entry: Entry, row: Row) => Result {
  if (!rejects) return change;
  let journals = new WeakMap<Entry, Journal<Entry>>();
  let journalled = 0;

  const copyFields = (from: Entry, to: Entry): Entry => {
    for (const field of fields) {
      if (field in from) to[field] = from[field];
      else delete to[field];
    }
    return to;
  };

  return (entry, row) => {
    if (++journalled > MOST_ROWS) [journals, journalled] = [new WeakMap(), 0];
    const journal = journals.get(entry) ?? {
      snapshot: clone(copyFields(entry, (Array.isArray(entry) ? [] : {}) as Entry)),
      rows: [],
    };
    const untouched = childRow(row, clone(row.value), '');
    try {
      const result = change(entry, row);
      if (journal.rows.push(untouched) === 1) journals.set(entry, journal);
      return result;
    } catch (error) {
      journals.delete(entry);
      for (const earlier of journal.rows) change(journal.snapshot, earlier);
      copyFields(journal.snapshot, entry);
      row.value = untouched.value;
      throw error;
    }
  };
}
