// JSON documents: the items of an array, or values that follow each other, read without holding the file.
import { ThalwegError } from '../base/errors.ts';
import { linesOf, sampleOf } from './bytes/blocks.ts';
import { checkedText, decodeText } from './bytes/encoding.ts';
import { type Chunk, type Encoder, type EncoderStart, type FileInput, mapChunks } from './file-format.ts';
import { parseJson, toJson } from './json-text.ts';
import { MAX_RECORD_BYTES, recordTooLarge } from './limits.ts';
import { readNdjson } from './ndjson.ts';
import { shapeOf } from './schema-shape.ts';
import type { ReadOptions } from './settings.ts';
import { reviverFor } from './typed-fields.ts';
import { Undecodable } from './undecodable.ts';

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');
/** Joining files leaves it between two items. */
const BYTE_ORDER_MARK = [...Buffer.from('\ufeff')];
const PIECE_BYTES = 64 * 1024;

interface Item {
  readonly bytes: Buffer;
  readonly line: number;
}

/** Finds where each item starts and ends. JSON.parse judges what is inside. */
class Splitter {
  readonly #name: string;
  #line = 1;
  #inList = false;
  #needsComma = false;
  /** The item that is being read. A bare one is a number or a word. */
  #item: { pieces: Buffer[]; length: number; line: number; bare: boolean } | undefined;
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(name: string) {
    this.#name = name;
  }

  split(piece: Buffer): Item[] {
    const items: Item[] = [];
    for (let at = 0; at < piece.length; ) {
      const item = this.#item;
      if (!item) {
        if (this.#between(piece[at])) at++;
        continue;
      }
      const end = item.bare ? endOfBare(piece, at) : this.#endOfNested(piece, at);
      const part = piece.subarray(at, end);
      item.pieces.push(part);
      item.length += part.length;
      at += part.length;
      if (item.length > MAX_RECORD_BYTES) {
        const remedy =
          'Check for a missing bracket or quote, and that the records are the items of the outermost array.';
        throw recordTooLarge(`${this.#name}, line ${item.line}`, remedy);
      }
      if (end === undefined) break;
      items.push({ bytes: item.pieces.length === 1 ? part : Buffer.concat(item.pieces), line: item.line });
      this.#item = undefined;
      this.#needsComma = this.#inList;
    }
    return items;
  }

  end(): Item[] {
    const items = this.split(Buffer.from(' '));
    if (!this.#item && !this.#inList) return items;
    const open = this.#item ? `the record that starts on line ${this.#item.line}` : 'its array';
    const remedy = 'Copy the file again, whole, or add the missing bracket or quote.';
    throw new ThalwegError('input', `${this.#name} is truncated: it ends before ${open} closes.`, remedy);
  }

  /** Takes a byte between two items, or opens the item that the byte starts and returns false. */
  #between(byte: number): boolean {
    if (byte === 10) this.#line++;
    if (byte <= 32 || BYTE_ORDER_MARK.includes(byte)) return true;
    if (byte === COMMA && (this.#needsComma || !this.#inList)) this.#needsComma = false;
    else if (byte === (this.#inList ? CLOSE_LIST : OPEN_LIST))
      [this.#inList, this.#needsComma] = [!this.#inList, false];
    else if (this.#needsComma || byte === COMMA || byte === CLOSE_LIST) {
      const found = JSON.stringify(String.fromCharCode(byte));
      const problem = `${this.#name}, line ${this.#line}: it is not JSON (unexpected ${found} between two records).`;
      throw new ThalwegError('input', problem, 'Put exactly one comma between the items of the array.');
    } else {
      const bare = byte !== QUOTE && byte !== OPEN_LIST && byte !== OPEN_OBJECT;
      this.#item = { pieces: [], length: 0, line: this.#line, bare };
      return false;
    }
    return true;
  }

  #endOfNested(piece: Buffer, from: number): number | undefined {
    for (let at = from; at < piece.length; at++) {
      const byte = piece[at];
      if (byte === 10) this.#line++;
      if (this.#escaped) this.#escaped = false;
      else if (byte === QUOTE) this.#inString = !this.#inString;
      else if (this.#inString) this.#escaped = byte === BACKSLASH;
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.#depth++;
      else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) this.#depth--;
      if (this.#depth === 0 && !this.#inString) return at + 1;
    }
    return undefined;
  }
}

function endOfBare(piece: Buffer, from: number): number | undefined {
  for (let at = from; at < piece.length; at++) {
    if (piece[at] <= 32 || piece[at] === COMMA || piece[at] === CLOSE_LIST) return at;
  }
  return undefined;
}

async function* readDocument({ bytes, name }: FileInput): AsyncGenerator<Chunk> {
  const splitter = new Splitter(name);
  let passed = 0;
  const chunkOf = (items: Item[]): Chunk => {
    const first = passed + 1;
    passed += items.length;
    return checkedText(Buffer.concat(items.map((item) => item.bytes)), {
      count: items.length,
      decode: () => items.map((item) => parseJson(decodeText(item.bytes))),
      place: (index) => `line ${items[index].line}, record ${first + index}`,
      bytes: (index) => items[index].bytes,
    });
  };
  for await (const piece of bytes) {
    for (let at = 0; at < piece.length; at += PIECE_BYTES) {
      yield chunkOf(splitter.split(piece.subarray(at, at + PIECE_BYTES)));
    }
  }
  yield chunkOf(splitter.end());
}

/** People give either name to either layout, so the first lines decide, and the name only where both would fit. */
function isDocument(sample: string, named: 'json' | 'ndjson', wantsObjects: boolean): boolean {
  const [first = '', second] = linesOf(sample).filter((line) => line.trim() !== '');
  const isWhole = (line: string) => /^[{[]/.test(line) && !(parseJson(line) instanceof Undecodable);
  const start = first.trim();
  if (start === '[' || start === '{') return true;
  if (start[0] !== '[') return named === 'json' && start[0] === '{' && !isWhole(start) && !isWhole(second ?? '');
  const ofObjects = /^\[\s*[{\]]/.test(start);
  if (!isWhole(start)) return named === 'json' || ofObjects;
  return (ofObjects && wantsObjects) || (named === 'json' && second === undefined);
}

export async function* readJson(input: FileInput, options: ReadOptions, named: 'json' | 'ndjson') {
  const wantsObjects = options.timeField !== undefined || shapeOf(options.schema) !== undefined;
  const whole = isDocument(await sampleOf(input.bytes), named, wantsObjects);
  options.report?.('format', whole ? 'json' : 'ndjson');
  const chunks = whole ? readDocument(input) : readNdjson(input);
  const revive = reviverFor(options, 'json');
  yield* revive ? mapChunks(chunks, revive) : chunks;
}

export function jsonEncoder(start: EncoderStart): Encoder {
  let { empty } = start;
  return {
    encode(values) {
      let text = '';
      for (const value of values) {
        text += `${empty ? '[' : ','}\n${toJson(value)}`;
        empty = false;
      }
      return text;
    },
    tail: () => (empty ? '[]\n' : '\n]\n'),
  };
}
