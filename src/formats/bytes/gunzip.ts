import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { ByteStream, hasLineEnd, startsWith } from './byte-stream.ts';

const UNPACK = 'Unpack it first. Of the compressed formats, only gzip is read.';
const EXPORT = 'Save the sheet as CSV, or unpack the archive.';
const FOREIGN = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook', EXPORT],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook', EXPORT],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard', UNPACK],
  ['\xfd7zX', 'compressed with xz', UNPACK],
  ['BZh9', 'compressed with bzip2', UNPACK],
];

function damaged(name: string, how: string, cause?: unknown): ThalwegError {
  return new ThalwegError('input', `${name} ${how}.`, 'Copy or download the file again, whole.', { cause });
}

async function* inflate(bytes: ByteStream, name: string): AsyncGenerator<Uint8Array> {
  try {
    // An error of either stream reaches the loop that reads the last one.
    yield* pipeline(bytes, createGunzip({ chunkSize: 128 * 1024 }), () => {});
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'Z_BUF_ERROR') throw damaged(name, 'is truncated: its gzip data ends too soon', error);
    if (code?.startsWith('Z_')) throw damaged(name, `is damaged: its gzip data is wrong (${messageOf(error)})`, error);
    throw error;
  }
}

/** The content decides, whatever the name says. Bytes that are not gzip come back as the same stream. */
export async function gunzipped(bytes: ByteStream, name: string): Promise<ByteStream> {
  const head = await bytes.peek(4, hasLineEnd);
  if (startsWith(head, '\x1f\x8b')) return new ByteStream(inflate(bytes, name), bytes.live);
  if (head.length < 2 && /\.gz$/i.test(name)) throw damaged(name, 'is truncated: it is too short to be gzip');
  const foreign = FOREIGN.find(([magic]) => startsWith(head, magic));
  if (foreign) throw new ThalwegError('input', `${name} is ${foreign[1]}.`, foreign[2]);
  return bytes;
}
