// The lineages of the steps that keep a key's records, or something made of them.
import type { Span } from '../../base/values.ts';
import { keyText } from '../../state/keys.ts';
import { PARTIAL, placeOf, type Row, slotOf } from '../runtime/row.ts';
import { idOf, type Lineage, Sequence, Sequences, type Source, type Trail } from './lineage.ts';

const keyOf = ({ key }: Trail | Row): string => keyText(key);
const keyAndWindowOf = ({ key, window }: Trail | Row): string => slotOf(key, window);

/** A result rests on its cause alone. */
export const causeOnly = (unused?: Lineage['unused']): Lineage => ({ sources: (_, cause) => [cause], unused });

/** A result rests on those of its key's rows so far that `pick` gives. The default is all. */
export function rowsOfKey(pick = (rows: Sequence, _result: Row): Source => rows.slice()): Lineage {
  const keys = new Sequences();
  return { take: (row) => keys.of(keyOf(row)).push(row), sources: (result) => [pick(keys.of(keyOf(result)), result)] };
}

/** A result rests on its key's rows since the step last held nothing for that key. */
export function rowsSinceEmpty(holds: (name: string) => boolean): Lineage {
  const keys = new Sequences();
  return {
    before: (row) => void (holds(keyOf(row)) || keys.delete(keyOf(row))),
    take: (row) => keys.of(keyOf(row)).push(row),
    sources: (result) => [keys.get(keyOf(result))?.slice()],
  };
}

/** A running result rests on the rows so far of its key and window. */
export function rowsSoFar(): Lineage {
  const slots = new Sequences();
  return {
    take: (row) => slots.of(keyAndWindowOf(row)).push(row),
    sources: (result) => [slots.get(keyAndWindowOf(result))?.slice()],
  };
}

/** A combiner's partial result rests on the rows since the last one. Some rows pass it as they are. */
export function rowsCombined(): Lineage {
  const slots = new Sequences();
  return {
    take: (row) => slots.of(keyAndWindowOf(row)).push(row),
    sources: (result, cause) => [cause ?? slots.release(keyAndWindowOf(result))],
  };
}

/** The results of a closed window rest on its key's rows in it, and on all that the other ports have in it. */
export function rowsOfWindow(): Lineage {
  const [slots, sides] = [new Sequences(), new Sequences()];
  let last: { slot: string; rows: Source } | undefined;
  return {
    take: (row, port) => (port === 0 ? slots.of(keyAndWindowOf(row)) : sides.of(slotOf('', row.window))).push(row),
    sources(result) {
      const slot = keyAndWindowOf(result);
      if (last?.slot !== slot) last = { slot, rows: slots.release(slot) };
      return [last.rows, sides.get(slotOf('', result.window))?.slice()];
    },
  };
}

/** A hopping window rests on its key's rows in the panes that it spans. */
export function rowsOfPanes(): Lineage {
  const keys = new Map<string, Map<string, { pane: Span; rows: Sequence }>>();
  return {
    take(row) {
      if (!row.followed) return;
      const panes = keys.get(keyOf(row)) ?? new Map();
      const held = panes.get(keyAndWindowOf(row)) ?? { pane: row.window, rows: new Sequence() };
      held.rows.push(row);
      keys.set(keyOf(row), panes.set(keyAndWindowOf(row), held));
    },
    sources(result) {
      const [panes, { start, end }] = [keys.get(keyOf(result)), result.window as Span];
      // A pane has the start of the last window that holds it, and the end of the first.
      for (const [name, { pane }] of panes ?? []) if (pane.start < start) panes?.delete(name);
      return [...(panes?.values() ?? [])].flatMap(({ pane, rows }) => (pane.end <= end ? rows.slice() : []));
    },
  };
}

/** Rows that wait in an operator, and leave it under a name that is known beforehand. */
function waitingRoom() {
  const rows = new Map<string, Trail>();
  return {
    enter: (name: string, row: Trail) => void (row.followed && rows.set(name, row)),
    leave(name: string): Trail | undefined {
      const row = rows.get(name);
      rows.delete(name);
      return row;
    },
  };
}

/** A session gives back each of its rows, or if it `folds` them, one partial result. */
export function rowsOfSession(folds: boolean): Lineage {
  const [members, folded] = [waitingRoom(), new Sequences()];
  return {
    take: (row) => (folds ? folded.of(keyOf(row)).push(row) : members.enter(idOf(row), row)),
    sources: (result) => [result.input === PARTIAL ? folded.release(keyOf(result)) : members.leave(idOf(result))],
  };
}

export const withoutPartner = (sources: readonly Source[]) => (sources.length < 2 ? 'found no partner' : undefined);

/** A pair of two streams rests on both its rows. `reaches` says how long each port's rows are kept. */
export function pairs(reaches: readonly number[], owed: readonly boolean[]): Lineage {
  const [sides, alone] = [[new Sequences(), new Sequences()], waitingRoom()];
  return {
    take(row, port) {
      sides[port].of(keyOf(row)).push(row);
      if (owed[port]) alone.enter(idOf(row) + placeOf(port) + placeOf(0), row);
    },
    sources(result, cause, { port, index }) {
      if (!cause) return [alone.leave(idOf(result))];
      const others = sides[1 - port].of(keyOf(cause));
      const partner = others.indexAt(cause.time - reaches[1 - port]) + index;
      return [cause, others.slice(partner, partner + 1)];
    },
    remark: withoutPartner,
    unused: 'unmatched',
  };
}

/** A match rests on the rows whose numbers the step notes, and on the row that completed it. */
export function rowsMatched(nextNumber: (name: string) => number): Lineage {
  const rows = new Map<string, Trail>();
  let name = '';
  return {
    before(row) {
      name = keyOf(row) + nextNumber(keyOf(row));
    },
    take: (row) => void (row.followed ? rows.set(name, row) : rows.delete(name)),
    sources: (result, cause, { note }) => [cause, ...(note as number[]).map((each) => rows.get(keyOf(result) + each))],
    unused: 'unmatched',
  };
}

/** A verdict rests on its record, and on the version of the model that it names. */
export function recordAndVersion(perKey: boolean): Lineage {
  const [records, versions] = [waitingRoom(), new Map<string, Trail>()];
  const nameOf = (row: Trail | Row, version: unknown) => `${perKey ? keyOf(row) : ''}${version}`;
  return {
    take(row, port) {
      if (port === 0) records.enter(idOf(row), row);
      else if (row.followed) versions.set(nameOf(row, (row.value as { name: string }).name), row);
    },
    sources(result) {
      const version = (result.value as { version?: unknown } | null)?.version;
      return [records.leave(idOf(result)), ...(version === null ? [] : [versions.get(nameOf(result, version))])];
    },
    remark: (sources) => (sources.length < 2 ? 'had no model yet' : undefined),
  };
}

/** An answer rests on its query, and on what the index keeps of every key: as of the query, or if `whole`, at its end. */
export function queryAndIndex(keep: number, whole: boolean): Lineage {
  const indexed = new Sequence();
  let latest = -Infinity;
  return {
    take(row, port) {
      if (port === 0) return;
      indexed.push(row);
      latest = row.time;
    },
    sources: (result, cause) => [cause, indexed.since((whole ? latest : result.time) - keep + 1)],
  };
}
