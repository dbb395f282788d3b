// The framing of an Avro object container file. avsc's own stream ends quietly at a truncated block.
import { crc32, inflateRawSync } from 'node:zlib';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { type ByteStream, startsWith } from '../bytes/byte-stream.ts';
import { MAX_BLOCK_BYTES } from '../limits.ts';

type Unpack = (data: Buffer) => Uint8Array;

export interface Block {
  readonly count: number;
  readonly data: Buffer;
}

export function damagedAvro(name: string, how: string, cause?: unknown): ThalwegError {
  return new ThalwegError('input', `${name} is ${how}.`, 'Copy or write the file again, whole.', { cause });
}

function checkSize(size: number): number {
  if (size >= 0 && size <= MAX_BLOCK_BYTES) return size;
  throw new RangeError(`it gives a size of ${size} bytes, and the limit for a block is 256 MiB`);
}

function snappyLength(data: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    length += (data[at] & 0x7f) * 2 ** (7 * at);
    if (data[at] < 0x80) break;
  }
  return length;
}

async function unpackerOf(codec: string, name: string): Promise<Unpack> {
  if (codec === 'null') return (data) => data;
  if (codec === 'deflate') return (data) => inflateRawSync(data, { maxOutputLength: MAX_BLOCK_BYTES });
  if (codec !== 'snappy' && codec !== 'zstandard') {
    const remedy = 'Write it with the codec deflate, snappy or zstandard.';
    throw new ThalwegError('input', `${name} is compressed with ${codec}, which can't be read.`, remedy);
  }
  if (codec === 'zstandard') return (await import('../bytes/zstd.ts')).decompress;
  const { decompressSnappy } = await import('hyparquet-compressors');
  return (data) => {
    const unpacked = decompressSnappy(data.subarray(0, -4), checkSize(snappyLength(data)));
    if (crc32(unpacked) !== data.readUInt32BE(data.length - 4)) throw new Error('a checksum is wrong');
    return unpacked;
  };
}

/** The writer's schema as text, and the unpacked blocks. */
export async function openContainer(bytes: ByteStream, name: string) {
  const explained = (error: unknown) =>
    error instanceof ThalwegError || (error as NodeJS.ErrnoException).syscall
      ? error
      : damagedAvro(name, `damaged: ${messageOf(error)}`, error);
  const take = async (length: number) => {
    const taken = await bytes.take(checkSize(length));
    if (taken.length < length) throw damagedAvro(name, 'truncated: its Avro data ends too soon');
    return taken;
  };
  const long = async () => {
    let zigzag = 0;
    for (let shift = 0; shift < 56; shift += 7) {
      const [byte] = await take(1);
      zigzag += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    throw new RangeError('a length is too large');
  };

  async function* blocks(sync: Buffer, unpack: Unpack): AsyncGenerator<Block> {
    try {
      while ((await bytes.peek(1)).length > 0) {
        const count = checkSize(await long());
        const packed = await take(await long());
        if (!sync.equals(await take(16))) throw new Error('the marker after a block is wrong');
        const data = unpack(packed);
        yield { count, data: Buffer.from(data.buffer, data.byteOffset, checkSize(data.length)) };
      }
    } catch (error) {
      throw explained(error);
    }
  }

  if (!startsWith(await take(4), 'Obj\x01')) {
    throw new ThalwegError('input', `${name} is not an Avro container file.`, 'Check its format, or copy it again.');
  }
  try {
    const metadata = new Map<string, string>();
    for (let count = await long(); count !== 0; count = await long()) {
      if (count < 0) await long();
      for (let left = Math.abs(count); left > 0; left--) {
        metadata.set(String(await take(await long())), String(await take(await long())));
      }
    }
    const unpack = await unpackerOf(metadata.get('avro.codec') ?? 'null', name);
    return { schema: metadata.get('avro.schema') ?? '', blocks: blocks(await take(16), unpack) };
  } catch (error) {
    throw explained(error);
  }
}
