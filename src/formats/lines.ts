// The formats with one record a line: text, and a user's codec.
import { messageOf, preview } from '../base/errors.ts';
import type { Codec } from '../dsl/format.ts';
import { isPadding } from './basket.ts';
import { blocksOf, linesAt, linesOf } from './bytes/blocks.ts';
import { checkedText, decodeText, detached } from './bytes/encoding.ts';
import type { Chunk, Encoder, FileInput } from './file-format.ts';
import { toJson } from './json-text.ts';
import { Undecodable } from './undecodable.ts';

interface LineRules {
  isRecord(line: string, number: number): boolean;
  parse(line: string): unknown;
}

/** The records among the lines of a block that starts at line `first`. */
export function lineChunk(block: Buffer, lines: readonly string[], first: number, rules: LineRules): Chunk {
  const kept: number[] = [];
  for (let line = 0; line < lines.length; line++) if (rules.isRecord(lines[line], first + line)) kept.push(line);
  return {
    count: kept.length,
    decode: () => kept.map((line) => rules.parse(lines[line])),
    place: (index) => `line ${first + kept[index]}`,
    bytes: (index) => linesAt(block, kept[index]),
  };
}

/** Joining files leaves byte-order marks at the start of lines. */
const withoutMarks = (text: string) => (text.includes('\ufeff') ? text.replace(/(^|\n)\ufeff/g, '$1') : text);

/** With `raw`, each byte is one character of a line, as in Latin-1. */
export async function* readLines({ bytes, name }: FileInput, rules: LineRules, raw = false): AsyncGenerator<Chunk> {
  let first = 1;
  for await (const block of blocksOf(bytes, name, () => first)) {
    const lines = linesOf(raw ? block.toString('latin1') : withoutMarks(decodeText(block)));
    const chunk = lineChunk(block, lines, first, rules);
    yield raw ? chunk : checkedText(block, chunk);
    first += lines.length;
  }
}

export const readText = (input: FileInput) => readLines(input, { isRecord: () => true, parse: detached });

/** A codec gets each line's bytes as they are. Latin-1 carries them through a string unchanged. */
export function readWithCodec(input: FileInput, codec: Codec<unknown>): AsyncIterable<Chunk> {
  const parse = (line: string) => {
    try {
      return codec.decode(Buffer.from(line, 'latin1'));
    } catch (error) {
      return new Undecodable(`the codec could not decode it (${messageOf(error)})`);
    }
  };
  return readLines(input, { isRecord: (line) => line !== '', parse }, true);
}

export function lineEncoder(lineOf: (value: unknown) => string): Encoder {
  return {
    encode(values) {
      let text = '';
      for (const value of values) text += `${lineOf(value)}\n`;
      return text;
    },
  };
}

export const textEncoder = () => lineEncoder((value) => (typeof value === 'string' ? value : toJson(value)));

/** Items between commas, or a JSON array where that would not read back the same. */
export const basketEncoder = () =>
  lineEncoder((value) => {
    if (!Array.isArray(value) && !(value instanceof Set)) throw new TypeError(`${preview(value, 80)} is not a basket`);
    const items = Array.from(value, String);
    if (items.some((item) => /[,;"[{\t\r\n]|^sep=/i.test(item) || isPadding(item))) return toJson(items);
    // A comma after a lone item shows that its spaces do not separate.
    return items.length === 1 && /\s/.test(items[0]) ? `${items[0]},` : items.join(',');
  });

export const codecEncoder = (codec: Codec<unknown>): Encoder => ({
  encode: (values) =>
    Buffer.concat(
      values.flatMap((value) => {
        const bytes = Buffer.from(codec.encode(value));
        if (bytes.length > 0 && !bytes.includes(10) && bytes.at(-1) !== 13) return [bytes, Buffer.of(10)];
        throw new TypeError(
          `a file holds one message a line, and the codec's bytes for ${preview(value, 80)} are not one`,
        );
      }),
    ),
});
