import { createReadStream, readFileSync, type Stats, statSync } from 'node:fs';
import { addAbortSignal } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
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

const PIECE_BYTES = 512 * 1024;

/** A stream costs several times what reading a small file does. Timers and signals still get their turn. */
async function* readSmall(path: string): AsyncGenerator<Uint8Array> {
  await setImmediate();
  yield readFileSync(path);
}

export async function fileSource(path: string): Promise<ByteSource> {
  let found: Stats;
  try {
    found = statSync(path);
  } catch (error) {
    throw fileError('input', path, error);
  }
  const stream = (signal: AbortSignal) => createReadStream(path, { highWaterMark: PIECE_BYTES, signal });
  if (!found.isFile()) return { name: path, live: true, open: stream };
  const open = found.size < PIECE_BYTES ? () => readSmall(path) : stream;
  return { name: path, path, size: found.size, version: `${found.mtimeMs} ${found.ctimeMs}`, open };
}

export const standardInput: ByteSource = {
  name: 'standard input',
  live: true,
  open: (signal) => addAbortSignal(signal, process.stdin),
};
