import { isUtf8 } from 'node:buffer';
import { Undecodable } from '../undecodable.ts';
import type { Payloads } from './message-format.ts';

/** A copy, which keeps nothing else alive. */
export function textOf(bytes: Buffer, start = 0, end = bytes.length): string | Undecodable {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) return new Undecodable('it is not text in UTF-8');
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** The same as `parse(textOf(payload))` for each, with null for null. */
export function decodeTexts({ bytes, starts, lengths }: Payloads, parse: (text: string) => unknown): unknown[] {
  const values: unknown[] = [];
  for (let index = 0; index < lengths.length; index++) {
    const text = lengths[index] < 0 ? null : textOf(bytes, starts[index], starts[index] + lengths[index]);
    values.push(typeof text === 'string' ? parse(text) : text);
  }
  return values;
}

/**
 * `decodeTexts`, against which it is tested, with one call into Node for all payloads that are ASCII. Their texts are
 * views of one long string, so `parse` must not keep them.
 */
export function decodeBorrowedTexts({ bytes, starts, lengths }: Payloads, parse: (text: string) => unknown): unknown[] {
  const count = lengths.length;
  if (count === 0) return [];
  const base = starts[0];
  const all = bytes.toString('latin1', base, starts[count - 1] + Math.max(0, lengths[count - 1]));
  const values: unknown[] = [];
  for (let index = 0; index < count; index++) {
    const start = starts[index];
    const end = start + lengths[index];
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at];
    const text = end < start ? null : bits < 0x80 ? all.slice(start - base, end - base) : textOf(bytes, start, end);
    values.push(typeof text === 'string' ? parse(text) : text);
  }
  return values;
}
