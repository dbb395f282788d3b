// Walks from a row to the rows that it was made from.
import type { Source, Stretch, Trail } from '../../operators/lineage/lineage.ts';

/**
 * Shows each followed row among some sources. Each result of a running step names nearly the rows of the one before it,
 * so a walk leaves out the part of a list that it went through last.
 */
export class Walk {
  readonly #passed = new WeakMap<Stretch['rows'], [from: number, to: number]>();

  through(sources: readonly Source[], visit: (row: Trail) => void): void {
    for (const source of sources) {
      if (source && 'rows' in source) this.#along(source, visit);
      else if (source?.followed) visit(source);
    }
  }

  #along({ rows, from, to, has }: Stretch, visit: (row: Trail) => void): void {
    const [low, high] = this.#passed.get(rows) ?? [0, 0];
    for (let index = from; index < to; index++) {
      if (index >= low && index < high) index = high - 1;
      else if (has?.(index) ?? true) visit(rows[index]);
    }
    if (has) return;
    this.#passed.set(rows, from <= high && to >= low ? [Math.min(from, low), Math.max(to, high)] : [from, to]);
  }
}

/** These rows, and all that they rest on. */
export function ancestorsOf<T extends Trail>(rows: readonly T[]): Set<T> {
  const [found, walk] = [new Set(rows), new Walk()];
  for (const row of found) walk.through(row.sources, (source) => found.add(source as T));
  return found;
}
