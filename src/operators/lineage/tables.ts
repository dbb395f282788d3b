// The lineages of tables. A row of a table rests on its last change, and a join on the rows that are present.
import type { Key } from '../../base/values.ts';
import { keyText } from '../../state/keys.ts';
import type { Lineage, Source, Stretch, Trail } from './lineage.ts';
import { withoutPartner } from './streams.ts';

/** The change that wrote each present row of a table. */
class PresentRows {
  readonly #rows = new Map<string, Trail | undefined>();

  /** Returns the row that it replaces, if there is one. */
  change(row: Trail, present = row.value !== null): Source[] {
    const replaced = this.at(row.key);
    if (present) this.#rows.set(keyText(row.key), row.followed ? row : undefined);
    else this.#rows.delete(keyText(row.key));
    return replaced;
  }

  /** A key's row, or nothing. */
  at(key: Key | undefined): Source[] {
    return this.#rows.has(keyText(key)) ? [this.#rows.get(keyText(key))] : [];
  }
}

/** A change with its `before` has this many sources for its new row, and then those of the row that it replaced. */
const OF_NEW_ROW = 2;

export function newAndReplaced(): Lineage {
  const rows = new PresentRows();
  let replaced: Source[] = [];
  return {
    take(row) {
      replaced = rows.change(row);
    },
    sources: (_, cause) => [cause, undefined, ...replaced],
    unused: 'dropped',
  };
}

/** The new row of such a change. */
export const newRowOnly = (): Lineage => ({ sources: (_, cause) => cause?.sources.slice(0, OF_NEW_ROW) ?? [] });

/** The deletion of a row that has expired rests on that row. */
export function expiredRow(): Lineage {
  const rows = new PresentRows();
  return { take: (row) => void rows.change(row), sources: (result, cause) => (cause ? [cause] : rows.at(result.key)) };
}

/** A record of port 0, with the row of port 1 under `keyOf`, unless the join no longer `holds` that. */
export function recordAndRow(keyOf: (row: Trail) => Key | undefined, holds: (name: string) => boolean): Lineage {
  const rows = new PresentRows();
  return {
    take: (row, port) => void (port === 1 && rows.change(row)),
    sources(_, cause) {
      const key = keyOf(cause as Trail);
      return [cause, ...(holds(keyText(key)) ? rows.at(key) : [])];
    },
    remark: withoutPartner,
    unused: 'unmatched',
  };
}

/** A change on one port, with the other port's row of the same key. One port may bring only the step's own messages. */
export function changeAndOtherRow(messagePort?: number): Lineage {
  const sides = [new PresentRows(), new PresentRows()];
  return {
    take: (row, port) => void (port !== messagePort && sides[port].change(row)),
    sources: (_, cause, { port }) => [cause, ...sides[1 - port].at(cause?.key)],
    messagePort,
    unused: messagePort === undefined ? 'unmatched' : 'kept',
  };
}

/** The followed rows that a group has ever had, each with the change that took it out again. */
class Group {
  readonly #rows: Trail[] = [];
  readonly #until: number[] = [];
  readonly #present = new Map<string, number>();
  #changes = 0;

  change(member: string, row: Trail | undefined): void {
    this.#changes++;
    const index = this.#present.get(member);
    if (index !== undefined) this.#until[index] = this.#changes;
    this.#present.delete(member);
    if (!row?.followed) return;
    this.#present.set(member, this.#rows.push(row) - 1);
    this.#until.push(Infinity);
  }

  present(): Stretch | undefined {
    if (this.#present.size === 0) return undefined;
    const now = this.#changes;
    return { rows: this.#rows, from: 0, to: this.#rows.length, has: (index) => this.#until[index] > now };
  }
}

/** A group's new result rests on the change that led to it, and on the group's present rows. */
export function rowsOfGroup(moveOf: (row: Trail) => { member: string; stays: boolean }): Lineage {
  const [groups, results] = [new Map<string, Group>(), new Map<string, Source[]>()];
  return {
    take(row) {
      const [name, { member, stays }] = [keyText(row.key), moveOf(row)];
      if (row.followed && !groups.has(name)) groups.set(name, new Group());
      groups.get(name)?.change(member, stays ? row : undefined);
    },
    sources({ key, value }, cause) {
      const name = keyText(key);
      const [own, replaced = []] = [[cause, groups.get(name)?.present()], results.get(name)];
      if ((value as { after: unknown }).after === null) results.delete(name);
      else results.set(name, own);
      return [...own, ...replaced];
    },
  };
}
