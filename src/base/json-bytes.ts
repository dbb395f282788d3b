// A value as JSON in UTF-8, if JSON gives it back as it was. The bytes are those of `Buffer.from(JSON.stringify(value))`,
// which it is tested against. It checks and writes in one pass, which on small values takes half the time of two.
import { IdentityMap } from './identity.ts';

const DEEP = 100;
/** Small results are views of one buffer, as in Node's own pool. */
const POOL = 8192;
/** Longer text is copied faster by a call into Node. */
const SHORT_TEXT = 96;
const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, ZERO, NEWLINE] = Buffer.from('"\\,:-0\n');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

class JsonWriter {
  #bytes = Buffer.allocUnsafeSlow(POOL);
  /** The value that is being written runs from `#start` to `#end`. */
  #start = 0;
  #end = 0;
  readonly #met = new IdentityMap<true>();

  write(value: unknown, lists: number): Buffer | undefined {
    this.#end = this.#start;
    return this.#finish(this.#value(value, -lists));
  }

  writeLines(values: readonly unknown[]): Buffer | undefined {
    this.#end = this.#start;
    for (const value of values) {
      if (!this.#value(value, 0)) return this.#finish(false);
      this.#byte(NEWLINE);
    }
    return this.#finish(true);
  }

  #finish(written: boolean): Buffer | undefined {
    this.#met.clear();
    const result = written ? this.#bytes.subarray(this.#start, this.#end) : undefined;
    if (written) this.#start = this.#end;
    if (this.#bytes.length > 16 * POOL) [this.#bytes, this.#start] = [Buffer.allocUnsafeSlow(POOL), 0];
    return result;
  }

  #reserve(length: number): void {
    if (this.#end + length <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(POOL, 2 * (this.#end - this.#start) + length));
    this.#end = this.#bytes.copy(larger, 0, this.#start, this.#end);
    [this.#bytes, this.#start] = [larger, 0];
  }

  #byte(byte: number): void {
    this.#reserve(1);
    this.#bytes[this.#end++] = byte;
  }

  /** At a depth below 0, an array only gathers separate values. */
  #value(value: unknown, depth: number): boolean {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') return this.#number(value);
    else if (value === null) this.#ascii('null');
    else if (typeof value === 'boolean') this.#ascii(value ? 'true' : 'false');
    else return typeof value === 'object' && depth <= DEEP && this.#object(value, depth);
    return true;
  }

  #object(object: object, depth: number): boolean {
    const isArray = Array.isArray(object);
    if (Object.getPrototypeOf(object) !== (isArray ? Array.prototype : Object.prototype)) return false;
    if (isArray && depth < 0) return this.#items(object, depth + 1);
    if (depth <= 0) this.#met.clear();
    else if (this.#met.get(object)) return false;
    this.#met.add(object, true);
    const inner = Math.max(depth, 0) + 1;
    return isArray ? this.#items(object, inner) : this.#fields(object as Record<string, unknown>, inner);
  }

  #items(array: readonly unknown[], depth: number): boolean {
    this.#byte(OPEN_ARRAY);
    for (let at = 0; at < array.length; at++) {
      if (at > 0) this.#byte(COMMA);
      if (!this.#value(array[at], depth)) return false;
    }
    this.#byte(CLOSE_ARRAY);
    return true;
  }

  #fields(fields: Record<string, unknown>, depth: number): boolean {
    let opening = OPEN_OBJECT;
    for (const name in fields) {
      this.#byte(opening);
      opening = COMMA;
      this.#string(name);
      this.#byte(COLON);
      if (!this.#value(fields[name], depth)) return false;
    }
    if (opening === OPEN_OBJECT) this.#byte(opening);
    this.#byte(CLOSE_OBJECT);
    return true;
  }

  #ascii(text: string): void {
    this.#reserve(text.length);
    for (let at = 0; at < text.length; at++) this.#bytes[this.#end + at] = text.charCodeAt(at);
    this.#end += text.length;
  }

  #string(text: string): void {
    if (text.length <= SHORT_TEXT && this.#plainString(text)) return;
    const json = JSON.stringify(text);
    this.#reserve(Buffer.byteLength(json));
    this.#end += this.#bytes.write(json, this.#end);
  }

  /** Writes text that is ASCII and needs no escape. Returns whether it is. */
  #plainString(text: string): boolean {
    this.#reserve(text.length + 2);
    const bytes = this.#bytes;
    let end = this.#end;
    bytes[end++] = QUOTE;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit < 32 || unit > 126 || unit === QUOTE || unit === BACKSLASH) return false;
      bytes[end++] = unit;
    }
    bytes[end++] = QUOTE;
    this.#end = end;
    return true;
  }

  #number(value: number): boolean {
    if (!Number.isSafeInteger(value)) {
      if (Number.isFinite(value)) this.#ascii(String(value));
      return Number.isFinite(value);
    }
    if (Object.is(value, -0)) return false;
    if (value < 0) this.#byte(MINUS);
    // Two parts, so that each is a 32-bit integer.
    const size = Math.abs(value);
    const high = Math.floor(size / 1e8);
    if (high > 0) this.#digits(high | 0, 1);
    this.#digits((size - high * 1e8) | 0, high > 0 ? 8 : 1);
    return true;
  }

  #digits(value: number, least: number): void {
    let count = 1;
    for (let power = 10; power <= value || count < least; power *= 10) count++;
    this.#reserve(count);
    for (let at = this.#end + count - 1, rest = value; at >= this.#end; at--, rest = (rest / 10) | 0) {
      this.#bytes[at] = ZERO + (rest % 10);
    }
    this.#end += count;
  }
}

const writer = new JsonWriter();

/**
 * It is undefined for a value that JSON would change, as by splitting an object that is held twice. `lists` says how
 * many outer levels of arrays only gather separate values, which need not go on sharing with each other.
 */
export const jsonBytes = (value: unknown, lists: number): Buffer | undefined => writer.write(value, lists);

/** Each value on a line of its own. It is undefined if `jsonBytes` is for any of them. */
export const jsonLines = (values: readonly unknown[]): Buffer | undefined => writer.writeLines(values);
