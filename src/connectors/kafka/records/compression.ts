// The codecs of record batches, framed as Kafka's Java client frames them. Each is loaded when a batch first needs it.
import zlib from 'node:zlib';

/** In the order of their numbers in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

export interface Codec {
  compress(bytes: Buffer): Uint8Array;
  decompress(bytes: Buffer): Uint8Array;
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
/** The magic, the version, and the oldest version that can read it. */
const XERIAL_HEADER = Buffer.concat([XERIAL_MAGIC, Buffer.from([0, 0, 0, 1, 0, 0, 0, 1])]);
const XERIAL_BLOCK = 32 * 1024;

/** Java wraps its blocks in the framing of the xerial library. librdkafka writes one raw block. */
async function snappy(): Promise<Codec> {
  const { compressSync, uncompressSync } = await import('snappy');
  return {
    compress(bytes) {
      const parts: Buffer[] = [XERIAL_HEADER];
      for (let at = 0; at < bytes.length; at += XERIAL_BLOCK) {
        const block = compressSync(bytes.subarray(at, at + XERIAL_BLOCK));
        const length = Buffer.allocUnsafe(4);
        length.writeInt32BE(block.length);
        parts.push(length, block);
      }
      return Buffer.concat(parts);
    },
    decompress(bytes) {
      if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return uncompressSync(bytes) as Buffer;
      const blocks: Buffer[] = [];
      for (let at = XERIAL_HEADER.length; at < bytes.length; ) {
        const end = at + 4 + bytes.readUInt32BE(at);
        blocks.push(uncompressSync(bytes.subarray(at + 4, end)) as Buffer);
        at = end;
      }
      return Buffer.concat(blocks);
    },
  };
}

async function lz4(): Promise<Codec> {
  const { compressFrameSync, decompressFrameSync } = await import('lz4-napi');
  return { compress: (bytes) => compressFrameSync(bytes), decompress: (bytes) => decompressFrameSync(bytes) };
}

const LOADERS: Record<Compression, () => Promise<Codec>> = {
  none: async () => ({ compress: (bytes) => bytes, decompress: (bytes) => bytes }),
  gzip: async () => ({ compress: zlib.gzipSync, decompress: zlib.gunzipSync }),
  snappy,
  lz4,
  zstd: () => import('../../../formats/bytes/zstd.ts'),
};

const loaded: Partial<Record<Compression, Promise<Codec>>> = {};

export function loadCodec(name: Compression): Promise<Codec> {
  loaded[name] ??= LOADERS[name]();
  return loaded[name];
}
