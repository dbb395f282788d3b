// From a text file's bytes to UTF-8, which is all that the readers of text formats see.
import { isAscii, isUtf8 } from 'node:buffer';
import { ThalwegError } from '../../base/errors.ts';
import type { Chunk } from '../file-format.ts';
import { Undecodable } from '../undecodable.ts';
import { ByteStream, hasLineEnd, startsWith } from './byte-stream.ts';

/** What is read without `--encoding`, from the detector's name for it to the decoder's. */
const UNDECLARED: Record<string, string> = {
  'utf-8': 'utf-8',
  'utf-8-sig': 'utf-8',
  'utf-16': 'utf-16',
  'windows-1252': 'windows-1252',
};
/** Rivals of Windows-1252. Other scripts resemble one of them too, so text that is taken for one is refused, not read. */
const FOREIGN = ['cp1251', 'cp932', 'euc_kr', 'big5hkscs'];
const SAMPLE_BYTES = 256;
/** A run of characters that are not ASCII. The second byte of one may be ASCII, as in Shift-JIS. */
const RUN = /[\x80-\xff]+(?:[@-~][\x80-\xff]+)*(?:(?<=[\x81-\x9f])[@-~])?/g;
/** Western words have shorter runs, and in those the detector sees other scripts by chance. */
const LONG_RUN = /(?:[\x80-\xff].*){3}/;
/** No Western word has so many such characters in a row. A no-break space, which French sets beside punctuation, ends it. */
const WHOLE_WORD = /[\x80-\x9f\xa1-\xff]{5}/;
/** Bytes that Windows-1252 lacks, and its ƒ. */
const RARE = /[\x81\x83\x8d\x8f\x90\x9d]/;
const MAX_WORDS = 32;
const DECLARE = 'Name its encoding, such as --encoding windows-1252, windows-1251 or shift_jis, or save it as UTF-8.';

export const decodeText = (bytes: Buffer): string => bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');

/** A copy that does not keep alive the whole block that the text was cut from, as V8's longer substrings do. */
export const detached = (text: string): string => (text.length < 13 ? text : ` ${text}`.slice(1));

/** The chunk of a block, in which each record that is not valid UTF-8 is a bad one. */
export function checkedText(block: Buffer, chunk: Chunk): Chunk {
  if (isUtf8(block)) return chunk;
  const invalid = new Undecodable('it is not text in UTF-8, as the file before it is (see --encoding)');
  return {
    ...chunk,
    decode: () => chunk.decode().map((value, index) => (isUtf8(chunk.bytes(index)) ? value : invalid)),
  };
}

/** The detector's answers by sample. A call costs as much as reading a small file, and a folder's samples repeat. */
const answers = new Map<string, string | null>();

async function detected(sample: string, name: string): Promise<string> {
  if (!answers.has(sample)) {
    const { detect } = await import('jschardet');
    if (answers.size >= 4096) answers.clear();
    const detectEncodings = [...Object.keys(UNDECLARED), ...(LONG_RUN.test(sample) ? FOREIGN : [])];
    answers.set(sample, detect(sample, { detectEncodings }).encoding);
  }
  const known = UNDECLARED[String(answers.get(sample)).toLowerCase()];
  if (known) return known;
  throw new ThalwegError('input', `${name} does not look like text in UTF-8, UTF-16 or Windows-1252.`, DECLARE);
}

async function* transcoded(bytes: ByteStream, given: string, name: string): AsyncGenerator<Uint8Array> {
  // Node's own decoder takes Windows-1252 for Latin-1 in some versions.
  const { getBOMEncoding, normalizeEncoding, TextDecoder } = await import('@exodus/bytes/encoding.js');
  const encoding = getBOMEncoding(await bytes.peek(3, hasLineEnd)) ?? normalizeEncoding(given);
  if (!encoding) throw new ThalwegError('usage', `There is no encoding "${given}".`, DECLARE);
  if (encoding === 'utf-8') return yield* bytes;
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (piece?: Buffer) => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (cause) {
      throw new ThalwegError('input', `${name} is damaged, truncated, or not all in ${encoding}.`, DECLARE, { cause });
    }
  };
  for await (const piece of bytes) yield decode(piece);
  yield decode();
}

async function* after(first: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield first;
  yield* rest;
}

/** A run that is worth showing to the detector. */
function telltaleIn(line: string): string | undefined {
  if (!WHOLE_WORD.test(line) && !RARE.test(line)) return undefined;
  const runs = line.match(RUN)?.filter((run) => run.length <= SAMPLE_BYTES);
  // A rule of dashes or dots has few different characters.
  return runs?.find((run) => (RARE.test(run) ? LONG_RUN.test(run) : WHOLE_WORD.test(run) && new Set(run).size > 3));
}

/** A later line contradicts a guess of Windows-1252 if it is UTF-8, or has a word in which the detector sees another script. */
async function* uncontradicted(bytes: ByteStream, name: string): AsyncGenerator<Buffer> {
  let asked = 0;
  const check = async (lines: readonly string[]) => {
    for (const line of lines) {
      if (/[\xc2-\xf4][\x80-\xbf]/.test(line) && isUtf8(Buffer.from(line, 'latin1'))) {
        throw new ThalwegError('input', `${name} has lines in UTF-8 after one that is not.`, DECLARE);
      }
      const word = asked < MAX_WORDS && telltaleIn(line);
      if (!word) continue;
      asked++;
      await detected(`${word}\n`, name);
    }
  };
  let open = '';
  for await (const piece of bytes) {
    const lines = (open + piece.toString('latin1')).split('\n');
    open = (lines.pop() as string).slice(-65_536);
    await check(lines);
    yield piece;
  }
  await check([open]);
}

/**
 * ASCII needs no decision, so the one decision waits for the first line that is not ASCII, and is made from its longest run.
 * How the bytes arrive then plays no part.
 */
async function* inDetectedEncoding(source: ByteStream, name: string, report: Report): AsyncGenerator<Uint8Array> {
  for await (const piece of source) {
    const end = isAscii(piece) ? piece.length : piece.findIndex((byte) => byte > 127);
    yield piece.subarray(0, end);
    if (end === piece.length) continue;
    const bytes = new ByteStream(after(piece.subarray(end), source), source.live);
    const [line] = (await bytes.peek(SAMPLE_BYTES, hasLineEnd)).toString('latin1').split(/[\r\n]/);
    const longest = (line.match(RUN) ?? []).reduce((a, b) => (b.length > a.length ? b : a), '');
    // The detector excuses a sample that ends within a character, which only one that was cut off may.
    const encoding = await detected(
      line.length === SAMPLE_BYTES && line.endsWith(longest) ? longest : `${longest}\n`,
      name,
    );
    report(encoding);
    if (encoding === 'utf-8') return yield* bytes;
    const checked = encoding === 'windows-1252' ? new ByteStream(uncontradicted(bytes, name), source.live) : bytes;
    return yield* transcoded(checked, encoding, name);
  }
}

/** UTF-16 without a mark opens with an ASCII byte and a zero. The detector can't tell its byte order in a table of digits. */
const unmarkedUtf16 = ([first, second]: Buffer) =>
  first && second === 0 ? 'utf-16le' : first === 0 && second ? 'utf-16be' : undefined;

/** How a table's quoted cells hold a quote. Other text has no quoted cells. */
type Quoting = 'quote' | 'backslash' | undefined;

/** Leaves the returns in quoted cells as they are. */
async function* returnsToLineFeeds(bytes: ByteStream, quoting: Quoting): AsyncGenerator<Uint8Array> {
  let state: 'start' | 'plain' | 'quoted' | 'escaped' = 'start';
  const convert = (byte: number) => {
    if (state === 'escaped') state = 'quoted';
    // A closing quote counts as a start, so that a second one opens the cell again.
    else if (state === 'quoted')
      state = byte === 34 ? 'start' : byte === 92 && quoting === 'backslash' ? 'escaped' : state;
    else if (byte === 34) state = quoting && state === 'start' ? 'quoted' : 'plain';
    else {
      if (byte !== 32) state = '\r\n,;\t|'.includes(String.fromCharCode(byte)) ? 'start' : 'plain';
      if (byte === 13) return 10;
    }
    return byte;
  };
  for await (const piece of bytes) yield piece.map(convert);
}

type Report = (encoding: string) => void;

/** In UTF-8, without a byte-order mark, and with a line feed at each line's end. */
export async function asText(
  source: ByteStream,
  name: string,
  given?: string,
  report: Report = () => {},
  quoting?: Quoting,
) {
  const encoding = given ?? unmarkedUtf16(await source.peek(2, hasLineEnd));
  if (encoding) report(encoding);
  const utf8 = encoding ? transcoded(source, encoding, name) : inDetectedEncoding(source, name, report);
  const bytes = new ByteStream(utf8, source.live);
  const head = await bytes.peek(64 * 1024, hasLineEnd);
  if (/^.{0,7}\0|\0.\0.\0/s.test(head.toString('latin1', 0, 64)))
    throw new ThalwegError('input', `${name} is not text.`, DECLARE);
  if (startsWith(head, '\xef\xbb\xbf')) await bytes.take(3);

  // A quoted cell may hold either kind of line break.
  const quoted = quoting === 'backslash' ? /"[^"\\]*(?:\\.[^"\\]*)*"/gs : /"[^"]*"/g;
  const bare = head.includes(13) ? head.toString('latin1').replace(quoted, '') : '';
  const firstEnd = /\r*\n|\r/.exec(bare)?.[0];
  const onlyReturns = firstEnd === '\r' && bare.split('\r').length > 2 * (bare.split('\n').length - 1);
  return onlyReturns ? new ByteStream(returnsToLineFeeds(bytes, quoting), source.live) : bytes;
}
