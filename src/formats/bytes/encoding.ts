// Text in the encodings that editors and spreadsheets save.
import { isAscii, isUtf8 } from 'node:buffer';
import { ThalwegError } from '../../base/errors.ts';
import { ByteStream, hasLineEnd, startsWith } from './byte-stream.ts';

/** Bytes 0x80 to 0x9f of Windows-1252. Some versions of Node's own decoder take them for Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Each line is UTF-8 if it is valid as such, and Windows-1252 otherwise. So the size of a read plays no part. */
export function decodeText(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  const decodeLine = (line: string) => {
    const own = Buffer.from(line, 'latin1');
    return isUtf8(own) ? own.toString() : line.replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80]);
  };
  return lines.map(decodeLine).join('\n');
}

/** A copy that does not keep alive the whole block that the text was cut from, as V8's longer substrings do. */
export const detached = (text: string): string => (text.length < 13 ? text : ` ${text}`.slice(1));

function utf16Of(head: Buffer): string | undefined {
  if (startsWith(head, '\xff\xfe\0\0') || startsWith(head, '\0\0')) return undefined;
  if (startsWith(head, '\xff\xfe')) return 'utf-16le';
  if (startsWith(head, '\xfe\xff')) return 'utf-16be';
  const zeros = [0, 0];
  for (const [index, byte] of head.entries()) if (byte === 0) zeros[index % 2]++;
  if (Math.max(...zeros) < head.length / 4 || Math.min(...zeros) > head.length / 40) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : zeros[0] > 0 ? 'utf-16be' : undefined;
}

async function* transcode(bytes: ByteStream, encoding: string, name: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (piece?: Buffer) => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (cause) {
      const problem = `${name} starts as UTF-16, but is damaged or truncated.`;
      throw new ThalwegError('input', problem, 'Save it again, as UTF-8.', { cause });
    }
  };
  for await (const piece of bytes) yield decode(piece);
  yield decode();
}

async function* returnsToLineFeeds(bytes: ByteStream): AsyncGenerator<Uint8Array> {
  for await (const piece of bytes) yield piece.map((byte) => (byte === 13 ? 10 : byte));
}

/** Without a byte-order mark, not in UTF-16, and with a line feed at each line's end. */
export async function asText(source: ByteStream, name: string): Promise<ByteStream> {
  let bytes = source;
  const look = () => bytes.peek(64 * 1024, hasLineEnd);
  let head = await look();
  const utf16 = utf16Of(head.subarray(0, 1024));
  if (utf16) {
    bytes = new ByteStream(transcode(source, utf16, name), source.live);
    head = await look();
  }
  if (head.subarray(0, 8).includes(0)) {
    throw new ThalwegError('input', `${name} is not text in UTF-8, UTF-16 or Windows-1252.`, 'Save it as UTF-8.');
  }
  if (startsWith(head, '\xef\xbb\xbf')) await bytes.take(3);

  // A quoted cell may hold either kind of line break.
  const bare = head.includes(13) ? head.toString('latin1').replace(/"[^"]*"/g, '') : '';
  const firstEnd = /\r*\n|\r/.exec(bare)?.[0];
  const onlyReturns = firstEnd === '\r' && bare.split('\r').length > 2 * (bare.split('\n').length - 1);
  return onlyReturns ? new ByteStream(returnsToLineFeeds(bytes), source.live) : bytes;
}
