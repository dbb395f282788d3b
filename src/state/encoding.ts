// Values as bytes, for stores and shuffles: JSON where that loses nothing, and V8's structured format otherwise.
// JSON loses the identity of an object that is held twice, so such a value is structured.

import { deserialize, Serializer, serialize } from 'node:v8';
import { isPlain } from '../base/clone.ts';
import { ThalwegError } from '../base/errors.ts';
import { overlap } from '../base/identity.ts';
import { jsonBytes } from '../base/json-bytes.ts';
import { adopted } from '../base/realm.ts';

/** JSON never starts with this byte. */
const STRUCTURED = 1;

interface Findings {
  /** The objects without a prototype, which V8 would give one. */
  readonly bare: object[];
  readonly memories: (ArrayBufferView | ArrayBuffer)[];
}

/** Refuses what would not come back as it was. */
function inspect(whole: unknown, step: string): Findings {
  const seen = new Set<unknown>([whole]);
  const findings: Findings = { bare: [], memories: [] };
  const visit = (value: unknown) => {
    if (value !== null && ['object', 'function', 'symbol'].includes(typeof value)) seen.add(value);
  };
  for (const value of seen) {
    if (typeof value === 'function' || typeof value === 'symbol') throw unstorable(`a ${typeof value}`, step);
    if (typeof value !== 'object' || value === null) continue;
    const kind = value.constructor?.name;
    if (isPlain(value) || kind === 'Array') Object.values(value).forEach(visit);
    else if (ArrayBuffer.isView(value) || kind === 'ArrayBuffer') findings.memories.push(value as ArrayBuffer);
    else if (kind === 'Set') (value as Set<unknown>).forEach(visit);
    else if (kind === 'Map') for (const entry of value as Map<unknown, unknown>) entry.forEach(visit);
    else if (kind !== 'Date' && kind !== 'RegExp') throw unstorable(`an instance of ${kind}`, step);
    if (Object.getPrototypeOf(value) === null) findings.bare.push(value);
  }
  return findings;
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
  if (!jsonBytes(value, 0)) inspect(value, step);
}

function structured(value: unknown, step: string): Buffer {
  const { bare, memories } = inspect(value, step);
  if (!overlap(memories)) return serialize([value, bare]);
  // Node's serializer gives each typed array a buffer of its own. V8's keeps shared buffers, but knows no Buffer.
  const serializer = new Serializer();
  serializer.writeHeader();
  serializer.writeValue([value, bare, memories.filter(Buffer.isBuffer)]);
  return serializer.releaseBuffer();
}

/**
 * `lists` says how many outer levels of arrays only gather separate values, such as the rows of a chunk. What those
 * values share with each other, such as headers, need not come back shared.
 */
export function encodeValue(value: unknown, step: string, lists = 0): Uint8Array {
  return jsonBytes(value, lists) ?? Buffer.concat([Uint8Array.of(STRUCTURED), structured(value, step)]);
}

export function decodeValue(bytes: Uint8Array): unknown {
  if (bytes[0] !== STRUCTURED) return JSON.parse(asBuffer(bytes).toString());
  // Typed arrays come back as views of the bytes, so these must be a copy that nobody else holds.
  const [value, bare, buffers = []] = adopted(deserialize(new Uint8Array(bytes.subarray(1)))) as [
    unknown,
    object[],
    object[]?,
  ];
  for (const object of bare) Object.setPrototypeOf(object, null);
  for (const buffer of buffers) Object.setPrototypeOf(buffer, Buffer.prototype);
  return value;
}

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** An array as one line of JSON. One that JSON can't hold becomes a string, with its bytes in base64. */
export function encodeLine(array: unknown, step: string): Uint8Array {
  return jsonBytes(array, 1) ?? Buffer.from(`"${asBuffer(encodeValue(array, step)).toString('base64')}"`);
}

export function decodeLine(line: string): unknown {
  const parsed: unknown = JSON.parse(line);
  return typeof parsed === 'string' ? decodeValue(Buffer.from(parsed, 'base64')) : parsed;
}
