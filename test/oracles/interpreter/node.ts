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
}

export class TooManyRows extends Error {}

export interface Definition<R> {
  kind: string;
  inputs: Node<any>[];
  rows: () => R[];
  /** See `Node.settled`. It gets the least of the inputs' values. */
  settled?: (upstream: number) => number;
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
    if (this.#rows.length > 600) throw new TooManyRows();
    return this.#rows;
  }

  /** Every row before this time is due once the logs are read, even if they have not ended. */
  settled(): number {
    const upstream = Math.min(...this.definition.inputs.map((input) => input.settled()));
    return this.definition.settled?.(upstream) ?? upstream;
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
