// Parquet is read from its end, so a pipe, a gzipped file or an object is first copied to a temporary file.
import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { AsyncBuffer } from 'hyparquet';
import type { FileInput } from '../file-format.ts';

/** Its name is removed at once, so that nothing is left behind even by a kill. */
async function temporaryFile(): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'thalweg-'));
  const file = await open(join(folder, 'input.parquet'), 'w+');
  await rm(folder, { recursive: true }).catch(() => {});
  return file;
}

export async function localFile({ bytes, path }: FileInput): Promise<AsyncBuffer & { close(): Promise<void> }> {
  const file = path === undefined ? await temporaryFile() : await open(path);
  let byteLength = 0;
  try {
    // A file on disk is passed over too: the connector sums up the bytes, to notice a later change.
    for await (const piece of bytes) {
      if (path === undefined) await file.writeFile(piece);
      byteLength += piece.length;
    }
  } catch (error) {
    await file.close();
    throw error;
  }
  return {
    byteLength,
    async slice(start, end = byteLength) {
      if (!(start >= 0 && start <= end && end <= byteLength)) throw new RangeError('a part lies outside the file');
      const part = new Uint8Array(end - start);
      const { bytesRead } = await file.read(part, 0, part.length, start);
      if (bytesRead < part.length) throw new RangeError('it got shorter while it was read');
      return part.buffer;
    },
    close: () => file.close(),
  };
}
