// A table is the list of its changes: rows whose value is the new one, or null, and that know the one `before`.
import { compare, copy, effective, groups, type Key, placed, type Row, rank, same, sortBy, using } from './rows.ts';

export type Change = Row & { before: unknown; replaced?: Row };
type Joiner = (left: any, right: any) => unknown;

const since = (row: Row) => (row.always ? -Infinity : row.time);
export const tableOrder = (row: Row): Key => [since(row), row.time, rank(row)];

/** Takes rows in the order in which they act. */
export function changesOf(rows: Row[]): Change[] {
  return groups(rows, (row) => row.key).flatMap((ofKey) =>
    ofKey
      .map((row, index) => {
        const replaced = ofKey[index - 1]?.value === null ? undefined : ofKey[index - 1];
        return { ...row, window: undefined, before: replaced ? replaced.value : null, replaced };
      })
      .filter(({ before, value }) => before !== null || value !== null),
  );
}

export function toTable(rows: Row[], always: boolean): Change[] {
  const moved = rows.map((row) => ({ ...row, time: effective(row), always }));
  return changesOf(sortBy(moved, tableOrder));
}

export function rowAt(table: Change[], key: Key, time: number): Row | undefined {
  const last = table.findLast((change) => same(change.key, key) && since(change) <= time);
  return last?.value === null ? undefined : last;
}

function sided(left: Row[], right: Row[], order: (row: Row) => Key) {
  const both = [...left.map((row) => ({ row, side: 0 })), ...right.map((row) => ({ row, side: 1 }))];
  return groups(
    sortBy(both, ({ row, side }) => [order(row), side]),
    ({ row }) => row.key,
  );
}

export function joinTables([left, right]: Change[][], fn: Joiner, keepLeft: boolean): Change[] {
  const rows = sided(left, right, tableOrder).flatMap((ofKey) => {
    const now = [null, null];
    const present: (Row | undefined)[] = [];
    return ofKey.map(({ row, side }) => {
      now[side] = row.value;
      present[side] = row.value === null ? undefined : row;
      const exists = now[0] !== null && (keepLeft || now[1] !== null);
      return {
        ...using(placed(row, side), ...present),
        value: exists ? copy(fn(copy(now[0]), copy(now[1] ?? undefined))) : null,
      };
    });
  });
  return changesOf(rows);
}

export function joinStreams(
  [left, right]: Row[][],
  fn: Joiner,
  { before, after, keep }: { before: number; after: number; keep: [boolean, boolean] },
): Row[] {
  const order = (row: Row): Key => [row.time, rank(row)];
  return sided(left, right, order).flatMap((ofKey) =>
    ofKey.flatMap(({ row, side }) => {
      const pair = <T>(own: T, other: T) => (side === 0 ? [own, other] : [other, own]);
      const partners = ofKey.filter((other) => {
        const [l, r] = pair(row, other.row);
        return other.side !== side && r.time >= l.time - before && r.time <= l.time + after;
      });
      const result = (partner: Row | undefined, index: number): Row => {
        const [l, r] = pair(row, partner);
        const value = copy(fn(copy(l?.value), copy(r?.value)));
        return { ...using(placed(row, side, index), partner), value, window: undefined, watermark: -Infinity };
      };
      if (partners.length === 0) return keep[side] ? [result(undefined, 0)] : [];
      // A pair comes out at the later of its two rows.
      return partners
        .filter((other) => compare([order(other.row), other.side], [order(row), side]) < 0)
        .map((other, index) => result(other.row, index));
    }),
  );
}
