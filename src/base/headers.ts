// Headers are text. Bytes that are not UTF-8 become text too, and back: each byte above 127 stands as a lone surrogate,
// U+DC80 to U+DCFF, which no UTF-8 decodes to (as in Python's surrogateescape).
import { isUtf8 } from 'node:buffer';

const ESCAPED_BYTES = /^[\0-\x7f]*[\udc80-\udcff][\0-\x7f\udc80-\udcff]*$/;

/**
 * The text of a header that is written as exactly these bytes.
 * @example
 * orders.to({ headers: () => ({ attempts: headerText(Uint8Array.of(0, 0, 0, 200)) }) });
 */
export function headerText(bytes: Uint8Array): string {
  const view = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isUtf8(view)) return view.toString();
  return view.toString('latin1').replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
}

/** Whether a header's text stands for bytes that are not UTF-8. */
export const isBinaryHeader = (text: string): boolean => ESCAPED_BYTES.test(text);

/**
 * The bytes of a header, whether they were text or not.
 * @example
 * orders.map((order, { headers }) => ({ ...order, attempts: Buffer.from(headerBytes(headers.attempts)).readInt32BE() }));
 */
export const headerBytes = (text: string): Uint8Array => Buffer.from(text, isBinaryHeader(text) ? 'latin1' : 'utf8');
