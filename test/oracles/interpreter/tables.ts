// Tables that follow from others. After each change, what it bears on is computed again from all present rows.
import { isDeepStrictEqual } from 'node:util';
import { type Change, changesOf, tableOrder } from './joins.ts';
import {
  contextOf,
  copy,
  derived,
  groups,
  type Key,
  placed,
  type Row,
  same,
  sortBy,
  unlessFault,
  using,
} from './rows.ts';

type Fn = (...args: any[]) => any;

const call = (fn: Fn, row: Row) => copy(fn(copy(row.value), contextOf(row)));

/** The rows that a list of changes leaves. */
const present = <R extends Row>(changes: R[]): R[] =>
  groups(changes, (row) => row.key).flatMap((ofKey) => ofKey.slice(-1).filter((row) => row.value !== null));

export function expired(id: string, table: Change[], ttl: number): Change[] {
  const rows = table.flatMap((row, index) => {
    const next = table[index + 1];
    const replaced = next && same(next.key, row.key) && next.time <= row.time + ttl;
    return replaced || ttl === Infinity
      ? [row]
      : [row, using(derived(id, row.key, row.time + ttl, undefined, null), row)];
  });
  return changesOf(rows);
}

/** A change that `fn` throws on is left out. */
export const mapped = (table: Row[], fn: Fn): Change[] =>
  changesOf(
    table.flatMap((row) => unlessFault(() => [{ ...row, value: row.value === null ? null : (call(fn, row) ?? null) }])),
  );

export function grouped(table: Change[], groupOf: Fn, aggregator: any): Change[] {
  const resultOf = (values: unknown[]) =>
    aggregator.result(values.reduce((state, value) => aggregator.add(state, copy(value)), aggregator.create()));
  const members = mapped(table, (value, context) => {
    resultOf([value]);
    return { value, group: groupOf(copy(value), context) };
  });
  const rows = sortBy(members, tableOrder).flatMap((change, index, all) => {
    const [before, after] = [change.before as any, change.value];
    const stays = before && after && same(before.group, after.group);
    return [stays ? null : before, after].flatMap((member, side) => {
      if (!member) return [];
      const membersAt = (end: number) =>
        present(all.slice(0, end)).filter(({ value }) => same(value.group, member.group));
      const [was, is] = [index, index + 1]
        .map(membersAt)
        .map((values) => (values.length === 0 ? null : (resultOf(values.map(({ value }) => value.value)) ?? null)));
      const made = using(placed(change, side), ...membersAt(index + 1));
      return isDeepStrictEqual(was, is) ? [] : [{ ...made, key: member.group, value: is }];
    });
  });
  return changesOf(rows);
}

export function joinedByForeignKey([left, right]: Change[][], on: Fn, fn: Fn, keepLeft: boolean): Change[] {
  const lefts = mapped(left, (value, context) => ({ value, refers: on(copy(value), context) ?? null }));
  const both = [...lefts.map((row) => ({ ...row, side: 0 })), ...right.map((row) => ({ ...row, side: 1 }))];
  const rows = sortBy(both, (row) => [tableOrder(row), row.side]).flatMap((change, index, all) => {
    const now = (side: number) => present(all.slice(0, index + 1).filter((row) => row.side === side));
    const refersTo = (row: Row, key: Key) => row.value.refers !== null && same(row.value.refers, key);
    const partnerOf = (row: Row) => (row.value ? now(1).find(({ key }) => refersTo(row, key)) : undefined);
    const joined = (row: Row) => {
      const partner = partnerOf(row);
      return partner || (row.value && keepLeft) ? copy(fn(copy(row.value.value), copy(partner?.value))) : null;
    };
    if (change.side === 0) return [{ ...using(placed(change, 0, 0), partnerOf(change)), value: joined(change) }];
    const referring = now(0).filter((row) => refersTo(row, change.key));
    return referring.map((row) => ({ ...using(placed(change, 1, [row.key]), row), key: row.key, value: joined(row) }));
  });
  return changesOf(rows);
}
