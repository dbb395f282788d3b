// Cuts bytes into blocks of whole lines.
import { MAX_RECORD_BYTES, recordTooLarge } from '../limits.ts';
import type { ByteStream } from './byte-stream.ts';
import { decodeText } from './encoding.ts';

/** Small enough that a block's text and records die young. */
const BLOCK_BYTES = 64 * 1024;

/** Each block ends with a line feed, but for a last line without one. `line` says where the reader stands. */
export async function* blocksOf(bytes: ByteStream, name: string, line: () => number): AsyncGenerator<Buffer> {
  let open: Buffer[] = [];
  let openLength = 0;
  for await (const whole of bytes) {
    for (let start = 0; start < whole.length; ) {
      let piece = whole.subarray(start, start + BLOCK_BYTES);
      const end = piece.lastIndexOf(10) + 1;
      if (openLength + (end > 0 ? piece.indexOf(10) : piece.length) > MAX_RECORD_BYTES) {
        throw recordTooLarge(`${name}, line ${line()}`, 'Check that the file has one record a line, and its --format.');
      }
      if (end > 0) piece = piece.subarray(0, end);
      start += piece.length;
      open.push(piece);
      openLength += piece.length;
      if (end === 0) continue;
      yield open.length === 1 ? piece : Buffer.concat(open);
      [open, openLength] = [[], 0];
    }
  }
  if (openLength > 0) yield Buffer.concat(open);
}

/** The bytes of `count` lines of a block from line `first`, without the last line's end. */
export function linesAt(block: Buffer, first: number, count = 1): Buffer {
  const after = (from: number) => block.indexOf(10, from) + 1 || block.length;
  let start = 0;
  for (let line = 0; line < first; line++) start = after(start);
  let end = start;
  for (let line = 0; line < count; line++) end = after(end);
  if (end > start && block[end - 1] === 10) end--;
  if (end > start && block[end - 1] === 13) end--;
  return block.subarray(start, end);
}

export function linesOf(text: string): string[] {
  const lines = text.split(text.includes('\r') ? /\r?\n/ : '\n');
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

function hasLines(bytes: Buffer, count: number): boolean {
  let at = 0;
  for (let line = 0; line < count; line++) {
    at = bytes.indexOf(10, at) + 1;
    if (at === 0) return false;
  }
  return true;
}

/** The whole lines of the first 64 KiB, or more if they are long. A slow pipe need only give `least` lines. */
export async function sampleOf(bytes: ByteStream, least = 1): Promise<string> {
  for (let size = BLOCK_BYTES; ; size *= 4) {
    const head = await bytes.peek(size, (seen) => hasLines(seen, least));
    const full = head.length === size;
    if (full && size < MAX_RECORD_BYTES / 4 && !hasLines(head, 10)) continue;
    const end = (full || bytes.live) && hasLines(head, least) ? head.lastIndexOf(10) + 1 : head.length;
    return decodeText(head.subarray(0, end));
  }
}
