import {
  copy,
  END,
  effective,
  groups,
  inOrder,
  type Key,
  perKey,
  type Row,
  type Span,
  same,
  spanKey,
  usedBy,
  using,
} from './rows.ts';

export interface Version {
  end: number;
  /** Its window is `all()`. */
  always: boolean;
  key: Key;
  model: unknown;
  used: string[];
}

export function versionsOf(rows: Row[], estimator: any, keyed: boolean): Version[] {
  const keyOf = (row: Row) => (keyed ? row.key : undefined);
  return groups(inOrder(rows), (row) => [spanKey(row), keyOf(row)]).map((group) => ({
    end: (group[0].window as Span).end,
    always: (group[0].window as Span).start === -END,
    key: keyOf(group[0]),
    used: usedBy(group),
    model: estimator.fit({ [Symbol.iterator]: () => group.map((row) => copy(row.value)).values() }),
  }));
}

/** A version's name ends in a hash, of which the interpreter knows only that it is there. */
export function apply(
  rows: Row[],
  versions: Version[],
  estimator: any,
  keyed: boolean,
  input: (value: any) => unknown,
) {
  return rows.map((row): Row => {
    const found = versions.findLast(
      ({ always, end, key }) => (always || end <= effective(row)) && (!keyed || same(key, row.key)),
    );
    const result = found ? estimator.predict(copy(found.model), input(copy(row.value))) : estimator.unscored;
    const version = found ? `${found.end === END ? 'all' : found.end}-hash` : null;
    return { ...using(row, found), value: { value: row.value, version, ...copy(result) } };
  });
}

/** Builds every structure anew for every query. An index that is taken `whole` is asked as of its last record. */
export function ask(queries: Row[], whole: boolean, indexed: Row[], structure: any, keep: number): Row[] {
  return queries.map((query) => {
    const now = whole ? Math.max(...indexed.map((row) => row.time)) : effective(query);
    const kept = indexed.filter((row) => row.time <= now && now < row.time + keep);
    const answers = perKey(kept).map((ofKey) => {
      const state = ofKey.reduce((sofar, row) => structure.add(sofar, copy(row.value)), structure.create());
      return { key: ofKey[0].key, answer: copy(structure.answer(state, copy(query.value))) };
    });
    return { ...using(query, ...kept), value: { query: query.value, answers } };
  });
}
