// The type of a set of values, for the formats that state one before the records.
import { MAX_COLUMNS } from './limits.ts';

/** `huge` is a BigInt beyond 64 bits. */
export type Scalar = 'null' | 'boolean' | 'long' | 'double' | 'huge' | 'string' | 'bytes' | 'timestamp';

/** Past this, the fields of a nested object are taken for data, such as the keys of a Map. */
const MAX_NESTED_FIELDS = 256;

function scalarOf(value: unknown): Scalar | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) && !Object.is(value, -0) ? 'long' : 'double';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'long' : 'huge';
  if (value === null || value === undefined) return 'null';
  if (value instanceof Date) return 'timestamp';
  return value instanceof Uint8Array ? 'bytes' : undefined;
}

/** Takes `storable` values one by one. The result does not depend on how they were batched. */
export class ValueType {
  readonly scalars = new Set<Scalar>();
  /** Whether a long is too large to share a column with doubles. */
  exact = false;
  /** There if some value is an array. */
  items: ValueType | undefined;
  /** There if some value is an object. */
  fields: Map<string, ValueType> | undefined;
  /** Whether the objects have too many fields for a record. Those past the limit are not in `fields`. */
  overflows = false;
  readonly #maxFields: number;
  #seen = 0;
  #objects = 0;

  constructor(maxFields = MAX_NESTED_FIELDS) {
    this.#maxFields = maxFields;
  }

  static async of(rows: AsyncIterable<unknown[]>): Promise<ValueType> {
    const type = new ValueType(MAX_COLUMNS);
    for await (const some of rows) for (const row of some) type.add(row);
    return type;
  }

  add(value: unknown): void {
    this.#seen++;
    const scalar = scalarOf(value);
    if (scalar) {
      this.scalars.add(scalar);
      if (typeof value === 'bigint') this.exact = true;
    } else if (Array.isArray(value)) {
      this.items ??= new ValueType();
      for (const item of value) this.items.add(item);
    } else {
      this.#objects++;
      this.fields ??= new Map();
      for (const name in value as object) {
        if (!this.fields.has(name) && this.fields.size < this.#maxFields) this.fields.set(name, new ValueType());
        const field = this.fields.get(name);
        if (field) field.add((value as Record<string, unknown>)[name]);
        else this.overflows = true;
      }
    }
  }

  /** Whether some object has no value for the field. */
  lacks(field: ValueType): boolean {
    return field.#seen < this.#objects || field.scalars.has('null');
  }

  /** The scalars other than null. Whole numbers among fractions count as doubles. */
  get kinds(): Scalar[] {
    const widens = this.scalars.has('double') && !this.exact;
    return [...this.scalars].filter((scalar) => scalar !== 'null' && !(widens && scalar === 'long'));
  }

  /** Whether every value is an object, and they have some fields but not too many. */
  get isTable(): boolean {
    return this.scalars.size === 0 && !this.items && (this.fields?.size ?? 0) > 0 && !this.overflows;
  }
}

/** Inherited properties, such as `constructor`, are no fields. */
export const fieldOf = (record: unknown, name: string): unknown =>
  Object.hasOwn(record as object, name) ? (record as Record<string, unknown>)[name] : undefined;
