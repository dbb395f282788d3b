// Longs, times and decimals as a pipeline sees them, whichever format held them. None drops a digit.

export const DAY = 86_400_000;
const ISO_TIME = /^([+-]?\d{4,6}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?)?(Z|[+-]\d\d:\d\d)?$/;

/** A number where that is exact. */
export const exactLong = (value: bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : value;

export function dateAt(millis: number): Date {
  const date = new Date(millis);
  if (Number.isNaN(date.getTime())) throw new Error(`${millis} ms is beyond the range of dates`);
  return date;
}

/** The parts of ISO 8601 text. `Date` alone would take 30 February for a day in March. */
function isoParts(value: unknown): string[] | undefined {
  const parts = typeof value === 'string' ? ISO_TIME.exec(value) : null;
  return parts && new Date(`${parts[1]}T00:00Z`).getUTCDate() === Number(parts[1].slice(-2)) ? parts : undefined;
}

/** The days since 1970 of a Date or of ISO 8601 text. */
export function daysOf(value: unknown): number | undefined {
  const day = isoParts(value)?.[1];
  const date = day ? new Date(day) : value;
  return date instanceof Date && !Number.isNaN(date.getTime()) ? Math.floor(date.getTime() / DAY) : undefined;
}

/** ISO 8601 text of a time that counts 10^-digits seconds. */
export function isoOf(ticks: bigint, digits: number, zone = 'Z'): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const second = dateAt(Number((ticks - fraction) / perSecond) * 1000).toISOString();
  return `${second.slice(0, -4)}${String(fraction).padStart(digits, '0')}${zone}`;
}

/** The reverse, also of a Date. Undefined for any other value, and for text that would have to be rounded. */
export function ticksOf(value: unknown, digits: number): bigint | undefined {
  const match = isoParts(value);
  if (!match && !(value instanceof Date)) return undefined;
  const [, day, clock = '00:00', given = '', zone = 'Z'] = match ?? [];
  const millis = value instanceof Date ? value.getTime() : Date.parse(`${day}T${clock}${zone}`);
  const fraction = given.replace(/0+$/, '');
  if (Number.isNaN(millis) || fraction.length > digits) return undefined;
  return BigInt(millis) * 10n ** BigInt(digits - 3) + BigInt(fraction.padEnd(digits, '0'));
}

/** Text such as `-12.50`, from the bytes of Java's BigInteger. */
export function decimalOf(bytes: Buffer | undefined, scale: number): string {
  if (Math.abs(scale) > 20_000) throw new Error(`a decimal has the scale ${scale}`);
  const unscaled = bytes?.length ? BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`)) : 0n;
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Text, a number or a BigInt, times 10^scale. Undefined for any other value, and where that is not whole. */
export function unscaledOf(value: unknown, scale: number): bigint | undefined {
  if (typeof value === 'object') return undefined;
  const match = /^([+-]?\d+)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(String(value));
  if (!match) return undefined;
  const [, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(whole + fraction);
  const shift = scale - fraction.length + Number(exponent);
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * factor;
  return digits % factor === 0n ? digits / factor : undefined;
}

/** The bytes of Java's BigInteger, and at least `least` of them. */
export function twosComplement(value: bigint, least = 1): Buffer {
  let size = least;
  while (BigInt.asIntN(size * 8, value) !== value) size++;
  const hex = BigInt.asUintN(size * 8, value).toString(16);
  return Buffer.from(hex.padStart(size * 2, '0'), 'hex');
}
