// Outputs that can't be taken back: standard output, named pipes and devices.

import { constants, createWriteStream, mkdtempSync, openSync, rmSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { preview, ThalwegError } from '../../base/errors.ts';
import { unlessAborted } from '../../base/signals.ts';
import type { Encoder, WholeEncoder } from '../../formats/file-format.ts';
import type { Writing } from '../../formats/file-formats.ts';
import type { OutputWriter } from '../log.ts';
import { AppendedFile } from './appended-file.ts';
import { readSpool, spoolFrame } from './spool.ts';

const closing = new AbortController();

/** Fires when the reader of standard output has gone, as `head` does. Later writes are dropped. */
export const outputClosed: AbortSignal = closing.signal;

type Send = (bytes: string | Uint8Array) => Promise<void>;

/** Each write's callback gets its error too. */
const ignore = () => {};

function senderTo(stream: Writable, abandon: AbortSignal | undefined): Send {
  if (!stream.listeners('error').includes(ignore)) stream.on('error', ignore);
  const isStandard = stream === process.stdout;
  const send: Send = (bytes) =>
    new Promise((resolve, reject) => {
      if (bytes.length === 0 || (isStandard && outputClosed.aborted)) return resolve();
      stream.write(bytes, (error?: NodeJS.ErrnoException | null) => {
        if (isStandard && error?.code === 'EPIPE') closing.abort();
        else if (error) reject(error);
        resolve();
      });
    });
  return async (bytes) => {
    const sent = send(bytes);
    await unlessAborted(sent, abandon);
    // Only a reader that has stopped reading leaves bytes in the stream for long.
    if (abandon?.aborted && (await Promise.race([sent, sleep(250, 'full')]))) throw abandon.reason;
  };
}

function encodedWriter(encoder: Encoder, send: Send, name: string): OutputWriter {
  return {
    write(records) {
      const before = encoder.columns?.length ?? 0;
      const bytes = encoder.encode(records.map((record) => record.value));
      const added = before > 0 ? encoder.columns?.[before] : undefined;
      if (added === undefined) return send(bytes);
      throw new ThalwegError(
        'output',
        `A record has the field ${preview(added)}, which is not in the header that ${name} has already got.`,
        'Write to a file, which gains columns as they appear, or give every record the same fields.',
      );
    },
    async prepare(last) {
      if (last) await send(encoder.tail?.() ?? '');
      return null;
    },
    publish: async () => {},
    close: async () => {},
  };
}

function spooledWriter(encode: WholeEncoder, send: Send): OutputWriter {
  const folder = mkdtempSync(join(tmpdir(), 'thalweg-'));
  const spool = new AppendedFile(join(folder, 'spool'), undefined, false);
  return {
    write: (records) => spool.append(spoolFrame(records.map((record) => record.value))),
    async prepare(last) {
      if (last) for await (const bytes of encode(() => readSpool(spool.path))) await send(bytes);
      return null;
    },
    publish: async () => {},
    close: async () => rmSync(folder, { recursive: true, force: true }),
  };
}

/** A blocked write of a file stream would keep the process from exiting, so a named pipe is written as a socket. */
async function openStream(path: string, abandon: AbortSignal | undefined): Promise<Writable> {
  while (statSync(path).isFIFO()) {
    try {
      return new Socket({ fd: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK), readable: false });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENXIO') throw error;
      await sleep(20, undefined, { signal: abandon }); // It has no reader yet.
    }
  }
  return createWriteStream(path);
}

export async function streamWriter(
  where: string,
  name: string,
  writing: Writing,
  abandon?: AbortSignal,
): Promise<OutputWriter> {
  const stream = where === '-' ? process.stdout : await openStream(where, abandon);
  const send = senderTo(stream, abandon);
  const writer =
    'whole' in writing
      ? spooledWriter(writing.whole, send)
      : encodedWriter(writing.encoder({ empty: true }), send, name);
  return {
    ...writer,
    async close() {
      if (stream !== process.stdout) stream.end();
      await writer.close();
    },
  };
}
