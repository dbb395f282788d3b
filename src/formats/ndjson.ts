import { jsonLines } from '../base/json-bytes.ts';
import { blocksOf, linesAt, linesOf } from './bytes/blocks.ts';
import { checkedText, decodeText } from './bytes/encoding.ts';
import type { Chunk, Encoder, FileInput } from './file-format.ts';
import { isOrdinary, LONG_TEXT, parseJson, toJson } from './json-text.ts';
import { lineChunk, lineEncoder } from './lines.ts';

const RULES = {
  isRecord: (line: string) => line.charCodeAt(0) === 0x7b || line.trim() !== '',
  // Trimming also takes the byte-order mark that joining two files leaves in the middle.
  parse: (line: string) => parseJson(line.trim()),
};

/** The number of lines, if each opens an object and none holds an array. Otherwise 0. */
function countObjectLines(text: string): number {
  if (text.includes('[')) return 0;
  let count = 0;
  for (let at = 0; at < text.length; at = text.indexOf('\n', at) + 1 || text.length) {
    if (text.charCodeAt(at) !== 0x7b) return 0;
    count++;
  }
  return count;
}

/**
 * One call of JSON.parse for all lines, which is faster than a call for each and gives the same. No string can hold a
 * line feed and no object can hold `,{`, so each added comma is at the top level; the count shows that no other is.
 */
function parseTogether(text: string, count: number): unknown[] | undefined {
  if (text.length > LONG_TEXT) return undefined;
  try {
    const values: unknown[] = JSON.parse(`[${text.replaceAll('\n{', '\n,{')}]`);
    return values.length === count && isOrdinary(values) ? values : undefined;
  } catch {
    return undefined;
  }
}

export async function* readNdjson({ bytes, name }: FileInput): AsyncGenerator<Chunk> {
  let next = 1;
  for await (const block of blocksOf(bytes, name, () => next)) {
    const first = next;
    const text = decodeText(block);
    const count = countObjectLines(text);
    if (count === 0) {
      const lines = linesOf(text);
      next += lines.length;
      yield checkedText(block, lineChunk(block, lines, first, RULES));
      continue;
    }
    next += count;
    yield checkedText(block, {
      count,
      decode: () => parseTogether(text, count) ?? linesOf(text).map(RULES.parse),
      place: (index) => `line ${first + index}`,
      bytes: (index) => linesAt(block, index),
    });
  }
}

const anyLines = lineEncoder(toJson);

export const ndjsonEncoder = (): Encoder => ({ encode: (values) => jsonLines(values) ?? anyLines.encode(values) });
