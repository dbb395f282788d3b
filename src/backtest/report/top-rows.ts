import type { Row } from '../../operators/runtime/row.ts';
import { asJson } from '../compare/side.ts';
import type { Collector } from '../destinations.ts';
import { fieldOf } from '../fields.ts';

/** Keeps an output's most telling rows: those with the highest score, lift or count, or else the first. */
export class TopRows implements Collector {
  /** The field that they are ranked by. */
  by: string | undefined;
  seen = 0;
  readonly most: number;
  readonly #fields: readonly string[];
  #kept: { rank: number; value: unknown }[] = [];
  #floor = -Infinity;

  constructor(most: number, fields: readonly string[]) {
    this.most = most;
    this.#fields = fields;
  }

  add({ value }: Row): void {
    if (this.seen++ === 0) this.by = this.#fields.find((field) => fieldOf(value, field) !== undefined);
    const found = this.by === undefined ? -this.seen : fieldOf(value, this.by);
    const rank = typeof found === 'number' && !Number.isNaN(found) ? found : -Number.MAX_VALUE;
    if (rank <= this.#floor || this.#kept.push({ rank, value: asJson(value) }) < 2 * this.most) return;
    this.#trim();
    this.#floor = this.#kept[this.most - 1].rank;
  }

  #trim(): void {
    this.#kept = this.#kept.sort((a, b) => b.rank - a.rank).slice(0, this.most);
  }

  get rows(): unknown[] {
    this.#trim();
    return this.#kept.map(({ value }) => value);
  }
}
