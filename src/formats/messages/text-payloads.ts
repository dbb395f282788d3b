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

/** A longer string would get memory of its own from the system, and leave the processor's cache before it is parsed. */
const PIECE = 2 ** 15;

function isAscii(view: DataView, start: number, end: number): boolean {
  let bits = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) bits |= view.getInt32(at, true);
  for (; at < end; at++) bits |= view.getUint8(at);
  return (bits & 0x80808080) === 0;
}

/**
 * `decodeTexts`, against which it is tested, with one call into Node for many payloads that are ASCII. Their texts are
 * views of one long string, so `parse` must not keep them.
 */
export function decodeBorrowedTexts({ bytes, starts, lengths }: Payloads, parse: (text: string) => unknown): unknown[] {
  const count = lengths.length;
  if (count === 0) return [];
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const last = starts[count - 1] + Math.max(0, lengths[count - 1]);
  const values: unknown[] = [];
  let piece = '';
  let base = 0;
  for (let index = 0; index < count; index++) {
    const start = starts[index];
    const end = start + lengths[index];
    let text: string | Undecodable | null = null;
    if (end >= start && isAscii(view, start, end)) {
      if (end > base + piece.length) {
        base = start;
        piece = bytes.toString('latin1', start, Math.max(end, Math.min(last, start + PIECE)));
      }
      text = piece.slice(start - base, end - base);
    } else if (end >= start) text = textOf(bytes, start, end);
    values.push(typeof text === 'string' ? parse(text) : text);
  }
  return values;
}
