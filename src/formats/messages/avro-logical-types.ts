// Avro's logical types as values. None drops a digit: what a Date or a number can't hold exactly is text.
import avsc from 'avsc';

type Long = number | bigint;
type Schema = { type?: unknown; logicalType?: unknown; precision?: number; scale?: number; size?: number };
type LogicalClass = new (schema: Schema, options: object) => avsc.Type;

const LogicalType = avsc.types.LogicalType as unknown as new (
  schema: Schema,
  options: object,
) => avsc.Type & { underlyingType: avsc.Type };

const DAY = 86_400_000;
const ISO_TIME = /^([+-]?\d{4,6}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?)?(Z|[+-]\d\d:\d\d)?$/;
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

function dateAt(millis: number): Date {
  const date = new Date(millis);
  if (Number.isNaN(date.getTime())) throw new Error(`${millis} ms is beyond the range of dates`);
  return date;
}

/** A Date at midnight UTC. It is written from a Date, from `2024-03-01` or from a count of days. */
class CalendarDate extends Logical {
  _fromValue(days: number) {
    return dateAt(days * DAY);
  }

  _toValue(value: unknown) {
    if (typeof value === 'number') return value;
    const date = typeof value === 'string' && ISO_TIME.test(value) ? new Date(value.slice(0, 10)) : value;
    return date instanceof Date && !Number.isNaN(date.getTime()) ? Math.floor(date.getTime() / DAY) : undefined;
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
    const perSecond = 10n ** BigInt(this.digits);
    const fraction = ((BigInt(ticks) % perSecond) + perSecond) % perSecond;
    const second = dateAt(Number((BigInt(ticks) - fraction) / perSecond) * 1000).toISOString();
    return `${second.slice(0, -4)}${String(fraction).padStart(this.digits, '0')}${this.local ? '' : 'Z'}`;
  }

  /** A bare number counts the type's own unit. */
  _toValue(value: unknown) {
    if (typeof value === 'number' || typeof value === 'bigint') return value;
    if (value instanceof Date) return this.ticks(value.getTime(), '');
    const match = typeof value === 'string' && ISO_TIME.exec(value);
    if (!match) return undefined;
    const [, day, clock = '00:00', fraction = '', zone = 'Z'] = match;
    return this.ticks(Date.parse(`${day}T${clock}${zone}`), fraction.replace(/0+$/, ''));
  }

  private ticks(millis: number, fraction: string): Long | undefined {
    if (Number.isNaN(millis) || fraction.length > this.digits) return undefined;
    if (this.digits === 3) return millis + Number(fraction.padEnd(3, '0'));
    return BigInt(millis) * 10n ** BigInt(this.digits - 3) + BigInt(fraction.padEnd(this.digits, '0'));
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
    const unscaled = bytes?.length ? BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`)) : 0n;
    const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale ? '.' : ''}${digits.slice(point)}`;
  }

  _toValue(value: unknown) {
    const unscaled = this.unscaled(value);
    if (unscaled === undefined || String(unscaled).replace('-', '').length > this.precision) return undefined;
    let size = this.size ?? 1;
    while (BigInt.asIntN(size * 8, unscaled) !== unscaled) size++;
    const hex = BigInt.asUintN(size * 8, unscaled).toString(16);
    return Buffer.from(hex.padStart(size * 2, '0'), 'hex');
  }

  _export(schema: Schema) {
    Object.assign(schema, { precision: this.precision, scale: this.scale });
  }

  private unscaled(value: unknown): bigint | undefined {
    if (typeof value === 'object') return undefined;
    const match = /^([+-]?\d+)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(String(value));
    if (!match) return undefined;
    const [, whole, fraction = '', exponent = '0'] = match;
    const digits = BigInt(whole + fraction);
    const shift = this.scale - fraction.length + Number(exponent);
    const factor = 10n ** BigInt(Math.abs(shift));
    if (shift >= 0) return digits * factor;
    return digits % factor === 0n ? digits / factor : undefined;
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
