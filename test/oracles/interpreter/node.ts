import type { Row } from './rows.ts';

export interface Late {
  step: string;
  row: Row;
}

/** What one interpretation knows beside the steps. */
export class World {
  readonly late: Late[] = [];
  /** The steps that some output needs, in the order in which they were made. */
  needed: Node[] = [];
  made = 0;
  mostRows = 600;
}

export class TooManyRows extends Error {}

export interface Definition<R> {
  kind: string;
  inputs: Node<any>[];
  rows: () => R[];
  /** See `Node.settled`. It gets the least of the inputs' values. */
  settled?: (upstream: number) => number;
  /** How many indexes it adds to a row's place, and whether its rows come from all its inputs. */
  places?: number;
  meets?: boolean;
  /** Shared by the steps that see the same chance. */
  draw?: object;
}

/** A step. Its rows are computed once, whole, when they are first asked for. */
export class Node<R = any> {
  readonly world: World;
  readonly definition: Definition<R>;
  readonly serial: number;
  #rows: R[] | undefined;

  constructor(world: World, definition: Definition<R>) {
    this.world = world;
    this.definition = definition;
    this.serial = world.made++;
  }

  rows(): R[] {
    this.#rows ??= this.definition.rows();
    if (this.#rows.length > this.world.mostRows) throw new TooManyRows();
    return this.#rows;
  }

  /** Every row before this time is due once the logs are read, even if they have not ended. */
  settled(): number {
    const upstream = Math.min(...this.definition.inputs.map((input) => input.settled()));
    return this.definition.settled?.(upstream) ?? upstream;
  }

  /** How many indexes the steps so far have added to a row's place. */
  depth(): number {
    const { inputs, places = 0, meets } = this.definition;
    return places + Math.max(0, ...inputs.slice(0, meets ? undefined : 1).map((input) => input.depth()));
  }

  /** This step and all that it depends on. */
  lineage(): Node[] {
    return [...new Set([this, ...this.definition.inputs.flatMap((input) => input.lineage())])];
  }

  /** Whether nothing but `map` stands between this step and each output that it reaches. */
  onlyMapped(): boolean {
    const readers = this.world.needed.filter((node) => node.definition.inputs.includes(this));
    return readers.every((reader) => reader.definition.kind === 'map' && reader.onlyMapped());
  }

  /** Keeps the rows that `isLate` does not pick, and reports the others. */
  punctual(this: Node<Row>, step: string, isLate = (row: Row) => row.time < row.watermark): Row[] {
    this.world.late.push(
      ...this.rows()
        .filter(isLate)
        .map((row) => ({ step, row })),
    );
    return this.rows().filter((row) => !isLate(row));
  }
}

/** The rows of steps that meet, with places of one length. The padding sorts before every index. */
export function meeting<R extends Row>(steps: Node<R>[], rowsOf = (step: Node<R>) => step.rows()): R[][] {
  const deepest = Math.max(...steps.map((step) => step.depth()));
  const padded = (step: Node<R>, row: R) => [...row.place, ...Array(deepest - step.depth()).fill(-1)];
  return steps.map((step) => rowsOf(step).map((row) => ({ ...row, place: padded(step, row) })));
}
