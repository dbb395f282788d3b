import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { addAbortSignal } from 'node:stream';
import { fileError } from './file-errors.ts';

/** The bytes of one file, wherever it lies. */
export interface ByteSource {
  /** Shown to people. Its extension suggests the format. */
  readonly name: string;
  readonly size?: number;
  /** Changes whenever the content does. A resumed run then need not read a finished file again to check it. */
  readonly version?: string;
  /** Set if it is a file on a local disk. */
  readonly path?: string;
  /** Whether it is a pipe, which can be read only once and may be slow. */
  readonly live?: boolean;
  open(signal: AbortSignal): AsyncIterable<Uint8Array>;
}

export async function fileSource(path: string): Promise<ByteSource> {
  const found = await stat(path).catch((error) => Promise.reject(fileError('input', path, error)));
  const open = (signal: AbortSignal) => createReadStream(path, { highWaterMark: 512 * 1024, signal });
  if (!found.isFile()) return { name: path, live: true, open };
  return { name: path, path, size: found.size, version: `${found.mtimeMs} ${found.ctimeMs}`, open };
}

export const standardInput: ByteSource = {
  name: 'standard input',
  live: true,
  open: (signal) => addAbortSignal(signal, process.stdin),
};
