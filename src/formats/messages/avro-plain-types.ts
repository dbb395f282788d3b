// Five of avsc's types, changed through the methods that its own subclasses override. test/formats/avro-types.test.ts
// pins each change, and checks the bytes against another library's.
import avsc from 'avsc';
import { DAY, ticksOf } from './logical-values.ts';

interface Tap {
  buf: Buffer;
  pos: number;
  readLong(): number;
  writeLong(value: number): void;
  readString(): string;
}

type Complaint = (value: unknown, type: unknown) => void;
type Resolver = { _read?(tap: Tap): unknown };

interface Inner extends avsc.Type {
  _read(tap: Tap): unknown;
  _write(tap: Tap, value: unknown): void;
  _check(value: unknown, flags?: number, complain?: Complaint, path?: string[]): boolean;
  _copy(value: unknown, options?: { wrap?: number }): unknown;
  _update(resolver: Resolver, writer: Inner, options: object): void;
}

type Base<Fields = object> = new (schema?: unknown, options?: object) => Inner & Fields;

const { ArrayType, LongType, MapType, RecordType, WrappedUnionType } = avsc.types as unknown as {
  ArrayType: Base<{ itemsType: Inner }>;
  LongType: Base;
  MapType: Base<{ valuesType: Inner }>;
  RecordType: Base<{
    fields: { name: string; defaultValue(): unknown }[];
    _createChecker(): Inner['_check'];
    _createWriter(): Inner['_write'];
  }>;
  WrappedUnionType: Base<{ types: Inner[] }>;
};

const NO_UNDECLARED_FIELDS = 1;
const PARSING_A_DEFAULT = 2;
/** avsc's arithmetic on doubles is exact below this. */
const SMALL = 2 ** 51;

function refuse(value: unknown, type: avsc.Type): never {
  throw new Error(`invalid ${JSON.stringify(type.schema())}: ${String(value)}`);
}

/** avsc would write anything else, such as a number, a Date or a Set, as an empty map or as a record's defaults. */
const hasFields = (value: unknown) =>
  typeof value === 'object' && value !== null && !(value instanceof Date) && !(Symbol.iterator in value);

/** A Map stands for its entries, as it does in JSON. */
const fieldsOf = (value: unknown): unknown => (value instanceof Map ? Object.fromEntries(value) : value);

function checkingFields(check: Inner['_check']): Inner['_check'] {
  return function (this: Inner, value, flags, complain, path) {
    const fields = fieldsOf(value);
    if (hasFields(fields)) return check.call(this, fields, flags, complain, path);
    complain?.(value, this);
    return false;
  };
}

function writingFields(write: Inner['_write']): Inner['_write'] {
  return function (this: Inner, tap, value) {
    const fields = fieldsOf(value);
    write.call(this, tap, hasFields(fields) ? fields : refuse(value, this));
  };
}

/** Whether a branch that takes the value would drop a part of it. */
function rounds({ typeName }: Inner, value: unknown): boolean {
  if (typeName === 'float') return Math.fround(value as number) !== value;
  return typeName === 'logical:date' && (ticksOf(value, 9) ?? 0n) % BigInt(DAY * 1e6) !== 0n;
}

function readLong(tap: Tap): number | bigint {
  const start = tap.pos;
  const rough = tap.readLong();
  if (Math.abs(rough) < SMALL || tap.pos > tap.buf.length) return rough;
  let zigzag = 0n;
  for (let at = tap.pos - 1; at >= start; at--) zigzag = (zigzag << 7n) | BigInt(tap.buf[at] & 0x7f);
  const exact = (zigzag >> 1n) ^ -(zigzag & 1n);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : exact;
}

/** A number where that is exact, and a BigInt beyond 2^53. A number beyond it has been rounded, and is refused. */
export class ExactLong extends LongType {
  override _read(tap: Tap) {
    return readLong(tap);
  }

  override _check(value: unknown, _flags?: number, complain?: Complaint) {
    const valid = typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
    if (!valid) complain?.(value, this);
    return valid;
  }

  override _write(tap: Tap, value: unknown) {
    if (!this._check(value)) refuse(value, this);
    if (typeof value === 'number' && Math.abs(value) < SMALL) return tap.writeLong(value);
    const exact = BigInt(value as number | bigint);
    let rest = (exact << 1n) ^ (exact >> 63n);
    for (; rest > 0x7fn; rest >>= 7n) tap.buf[tap.pos++] = Number(rest & 0x7fn) | 0x80;
    tap.buf[tap.pos++] = Number(rest);
  }
}

/** Its values are those of its branches. A value is written as the first branch that holds all of it. */
export class PlainUnion extends WrappedUnionType {
  override _read(tap: Tap) {
    const index = tap.readLong();
    if (!this.types[index]) throw new Error(`invalid union index: ${index}`);
    return this.types[index]._read(tap);
  }

  override _check(value: unknown, flags?: number, complain?: Complaint, path?: string[]) {
    if (this.types.some((type) => type._check(value, flags))) return true;
    const candidates = this.types.filter((type) => type.typeName !== 'null');
    if (candidates.length === 1) return candidates[0]._check(value, flags, complain, path);
    complain?.(value, this);
    return false;
  }

  override _write(tap: Tap, value: unknown) {
    const { types } = this;
    let index = types.findIndex((type) => type._check(value, NO_UNDECLARED_FIELDS) && !rounds(type, value));
    if (index < 0) index = types.findIndex((type) => type._check(value));
    if (index < 0) refuse(value, this);
    tap.writeLong(index);
    types[index]._write(tap, value);
  }

  override _copy(value: unknown, options?: { wrap?: number }) {
    for (const type of this.types) {
      if (options?.wrap !== PARSING_A_DEFAULT && !type._check(value)) continue;
      try {
        return type._copy(value, options);
      } catch {
        // A default may be of any branch.
      }
    }
    return refuse(value, this);
  }

  /** The branch of the writer's own type goes before those that it could be promoted to. */
  override _update(resolver: Resolver, writer: Inner, options: object) {
    const same = this.types.filter((type) => type.branchName === writer.branchName);
    for (const type of [...same, ...this.types]) {
      try {
        const branch = type.createResolver(writer, options) as unknown as Inner;
        resolver._read = (tap) => branch._read(tap);
        return;
      } catch {
        // Another branch may fit.
      }
    }
  }
}

/** avsc believes an array's length, so one damaged byte could make it read billions of items. */
export class BoundedArray extends ArrayType {
  override _read(tap: Tap) {
    const items: unknown[] = [];
    for (let count = tap.readLong(); count !== 0 && tap.pos <= tap.buf.length; count = tap.readLong()) {
      if (count < 0) tap.readLong();
      // Nulls take no bytes, so a short array may be longer than its buffer.
      if (items.length + Math.abs(count) > tap.buf.length + 2 ** 20) throw new Error(`invalid array length: ${count}`);
      for (let left = Math.abs(count); left > 0 && tap.pos <= tap.buf.length; left--)
        items.push(this.itemsType._read(tap));
    }
    return items;
  }

  _skip(tap: Tap) {
    this._read(tap);
  }
}

export class PlainMap extends MapType {
  override _read(tap: Tap) {
    // A resolver borrows this method, with a `valuesType` of its own.
    const entries: [string, unknown][] = [];
    for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
      if (count < 0) tap.readLong();
      for (let left = Math.abs(count); left > 0; left--) {
        if (tap.pos > tap.buf.length) return {};
        entries.push([tap.readString(), this.valuesType._read(tap)]);
      }
    }
    return Object.fromEntries(entries);
  }

  _skip(tap: Tap) {
    this._read(tap);
  }
}

PlainMap.prototype._check = checkingFields(MapType.prototype._check);
PlainMap.prototype._write = writingFields(MapType.prototype._write);

export class PlainRecord extends RecordType {
  override _createChecker() {
    return checkingFields(super._createChecker());
  }

  override _createWriter() {
    return writingFields(super._createWriter());
  }

  /** avsc calls the result with `new` and the fields in order. Field names are identifiers: avsc has checked them. */
  _createConstructor() {
    const defaults = this.fields.map((field) => field.defaultValue);
    const properties = this.fields.map(({ name }, index) => {
      const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
      return `${key}: v${index} === undefined ? defaults[${index}]() : v${index}`;
    });
    const parameters = this.fields.map((_, index) => `v${index}`);
    return new Function('defaults', `return function (${parameters}) { return { ${properties} }; };`)(defaults);
  }
}
