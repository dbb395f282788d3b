// Values as bytes, for stores and shuffles: JSON where that loses nothing, and V8's structured format otherwise.
import { deserialize, serialize } from 'node:v8';
import { isPlain } from '../base/clone.ts';
import { ThalwegError } from '../base/errors.ts';

/** JSON never starts with this byte. */
const STRUCTURED = 1;
const DEEP = 100;

function survivesJson(value: unknown, depth: number): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || depth > DEEP) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    const array = value as unknown[];
    for (let i = 0; i < array.length; i++) if (!survivesJson(array[i], depth + 1)) return false;
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const field in value) if (!survivesJson((value as Record<string, unknown>)[field], depth + 1)) return false;
  return true;
}

/** Refuses what would not come back as it was. Returns the objects without a prototype, which V8 would give one. */
function inspect(root: unknown, step: string): object[] {
  const seen = new Set<unknown>([root]);
  const bare: object[] = [];
  const visit = (value: unknown) => {
    if (value !== null && ['object', 'function', 'symbol'].includes(typeof value)) seen.add(value);
  };
  for (const value of seen) {
    if (typeof value === 'function' || typeof value === 'symbol') throw unstorable(`a ${typeof value}`, step);
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    const kind = value.constructor?.name;
    if (isPlain(value) || kind === 'Array') Object.values(value).forEach(visit);
    else if (kind === 'Set') (value as Set<unknown>).forEach(visit);
    else if (kind === 'Map') for (const entry of value as Map<unknown, unknown>) entry.forEach(visit);
    else if (!['Date', 'RegExp', 'ArrayBuffer'].includes(kind)) throw unstorable(`an instance of ${kind}`, step);
    if (Object.getPrototypeOf(value) === null) bare.push(value);
  }
  return bare;
}

function unstorable(what: string, step: string): ThalwegError {
  return new ThalwegError(
    'state',
    `The step ${step} has to store ${what}, which would not come back as it was.`,
    'Use plain data: objects, arrays, Map, Set, Date, BigInt and typed arrays.',
  );
}

/** Throws what `encodeValue` would. */
export function checkStorable(value: unknown, step: string): void {
  if (!survivesJson(value, 0)) inspect(value, step);
}

export function encodeValue(value: unknown, step: string): Uint8Array {
  if (survivesJson(value, 0)) return Buffer.from(JSON.stringify(value));
  return Buffer.concat([Uint8Array.of(STRUCTURED), serialize([value, inspect(value, step)])]);
}

export function decodeValue(bytes: Uint8Array): unknown {
  if (bytes[0] !== STRUCTURED) return JSON.parse(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString());
  // Typed arrays come back as views of the bytes, so these must be a copy that nobody else holds.
  const [value, bare] = deserialize(new Uint8Array(bytes.subarray(1))) as [unknown, object[]];
  for (const object of bare) Object.setPrototypeOf(object, null);
  return value;
}
