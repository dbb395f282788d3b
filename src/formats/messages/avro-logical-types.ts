// Avro's logical types as values. None drops a digit: what a Date or a number can't hold exactly is text.
import avsc from 'avsc';
import {
  DAY,
  dateAt,
  daysOf,
  decimalOf,
  exactLong,
  isoOf,
  ticksOf,
  twosComplement,
  unscaledOf,
} from './logical-values.ts';

type Long = number | bigint;
type Schema = { type?: unknown; logicalType?: unknown; precision?: number; scale?: number; size?: number };
type LogicalClass = new (schema: Schema, options: object) => avsc.Type;

const LogicalType = avsc.types.LogicalType as unknown as new (
  schema: Schema,
  options: object,
) => avsc.Type & { underlyingType: avsc.Type };

const TIMESTAMP = /^(local-)?timestamp-(millis|micros|nanos)$/;
const DIGITS: Record<string, number> = { millis: 3, micros: 6, nanos: 9 };

/** `_toValue` answers undefined for what the type does not hold, which is how a union tells its branches apart. */
abstract class Logical extends LogicalType {
  abstract _fromValue(stored: never): unknown;
  abstract _toValue(value: unknown): unknown;

  _resolve(writer: avsc.Type): ((value: never) => unknown) | undefined {
    if (writer instanceof this.constructor) return (value) => this.convert(value);
    const { typeName } = this.underlyingType;
    const plain = writer.typeName === typeName || (writer.typeName === 'int' && typeName === 'long');
    return plain ? (stored) => this._fromValue(stored) : undefined;
  }

  private convert(value: unknown) {
    const stored = this._toValue(value);
    if (stored === undefined) throw new Error(`${value} has more digits than the reader's ${this.typeName} holds`);
    return this._fromValue(stored as never);
  }
}

/** A Date at midnight UTC. It is written from a Date, from `2024-03-01` or from a count of days. */
class CalendarDate extends Logical {
  _fromValue(days: number) {
    return dateAt(days * DAY);
  }

  _toValue(value: unknown) {
    return typeof value === 'number' ? value : daysOf(value);
  }
}

/** `timestamp-millis` is a Date. The finer and the local ones are ISO 8601 text with all their digits. */
class Timestamp extends Logical {
  private readonly digits: number;
  private readonly local: boolean;

  constructor(schema: Schema, options: object) {
    super(schema, options);
    const [, local, unit] = TIMESTAMP.exec(schema.logicalType as string) as string[];
    this.digits = DIGITS[unit];
    this.local = local !== undefined;
  }

  _fromValue(ticks: Long) {
    if (this.digits === 3 && !this.local) return dateAt(Number(ticks));
    return isoOf(BigInt(ticks), this.digits, this.local ? '' : 'Z');
  }

  /** A bare number counts the type's own unit. */
  _toValue(value: unknown) {
    if (typeof value === 'number' || typeof value === 'bigint') return value;
    const ticks = ticksOf(value, this.digits);
    return ticks === undefined ? undefined : exactLong(ticks);
  }
}

/** Text such as `-12.50`. It is also written from a number or a BigInt, unless that would round it. */
class Decimal extends Logical {
  private readonly precision: number;
  private readonly scale: number;
  private readonly size: number | undefined;

  constructor(schema: Schema, options: object) {
    super(schema, options);
    this.precision = schema.precision as number;
    this.scale = schema.scale ?? 0;
    this.size = schema.type === 'fixed' ? schema.size : undefined;
  }

  _fromValue(bytes: Buffer | undefined) {
    return decimalOf(bytes, this.scale);
  }

  _toValue(value: unknown) {
    const unscaled = unscaledOf(value, this.scale);
    if (unscaled === undefined || String(unscaled).replace('-', '').length > this.precision) return undefined;
    return twosComplement(unscaled, this.size);
  }

  _export(schema: Schema) {
    Object.assign(schema, { precision: this.precision, scale: this.scale });
  }
}

/** Undefined for a logical type that is unknown or ill-formed: Avro's specification has those read as the type below. */
export function logicalTypeOf({ type, logicalType, precision = 0, scale = 0 }: Schema): LogicalClass | undefined {
  if (logicalType === 'date' && type === 'int') return CalendarDate;
  if (typeof logicalType === 'string' && TIMESTAMP.test(logicalType) && type === 'long') return Timestamp;
  const sound = Number.isInteger(precision) && Number.isInteger(scale) && precision > 0 && scale >= 0;
  if (logicalType === 'decimal' && (type === 'bytes' || type === 'fixed') && sound && scale <= precision) {
    return Decimal;
  }
  return undefined;
}
