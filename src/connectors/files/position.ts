// Where a reader stands in a list of files, and the check that what it has read is still there.
import { crc32 } from 'node:zlib';
import { ThalwegError } from '../../base/errors.ts';
import type { Guesses } from '../../formats/file-format.ts';
import { fileError } from './file-errors.ts';
import type { ByteSource } from './source.ts';

/** Version 1 took files in the order of their names as text, and a reader that resumes from it keeps that order. */
const POSITION_VERSION = 2;

/** A position counts records, not bytes, so it means the same in every format and inside gzip. */
export type Position = {
  version: 1 | typeof POSITION_VERSION;
  /** The records before it, in all files. */
  offset: number;
  /** The number of finished files, a checksum of their names and versions, and one of their content. */
  files: number;
  stamp: number;
  content: number;
  /** The records taken from the next file, the bytes read of it, and their checksum. */
  records: number;
  bytes: number;
  checksum: number;
  /** What has been guessed about the columns of tables. */
  columns?: Guesses['columns'];
};

export const START: Position = {
  version: POSITION_VERSION,
  offset: 0,
  files: 0,
  stamp: 0,
  content: 0,
  records: 0,
  bytes: 0,
  checksum: 0,
};

const stamped = (stamp: number, { name, size, version }: ByteSource) => crc32(`${name} ${size} ${version}`, stamp);

/** The position after a file that was read to its end. */
export function afterFile(at: Position, source: ByteSource): Position {
  const content = crc32(`${at.bytes} ${at.checksum}`, at.content);
  const { version, offset, files, stamp, columns } = at;
  return {
    version,
    offset,
    files: files + 1,
    stamp: stamped(stamp, source),
    content,
    records: 0,
    bytes: 0,
    checksum: 0,
    columns,
  };
}

export function changedInput(description: string, ended: boolean): ThalwegError {
  const when = ended ? 'read it to its end' : 'read a part of it';
  return new ThalwegError(
    'state',
    `${description} has changed since the run with this state ${when}.`,
    'Put back what was there, or start anew with an empty --state directory.',
  );
}

async function measure(source: ByteSource, signal: AbortSignal, limit = Number.POSITIVE_INFINITY) {
  let [bytes, checksum] = [0, 0];
  try {
    for await (const whole of source.open(signal)) {
      const piece = whole.subarray(0, limit - bytes);
      if (piece.length > 0) checksum = crc32(piece, checksum);
      bytes += piece.length;
      if (bytes >= limit) break;
    }
  } catch (error) {
    throw fileError('input', source.name, error);
  }
  return { bytes, checksum };
}

/** Whether the sources still start with the bytes that were read before `at`. */
export async function isUnchanged(at: Position, sources: readonly ByteSource[], signal: AbortSignal): Promise<boolean> {
  if (at.version !== 1 && at.version !== POSITION_VERSION) {
    const problem = 'The state holds a position in a file that this version of Thalweg did not write.';
    throw new ThalwegError('state', problem, 'Use the version that wrote it, or an empty --state directory.');
  }
  if (sources.length < at.files + (at.bytes > 0 ? 1 : 0)) return false;
  const finished = sources.slice(0, at.files);
  if (finished.some(({ version }) => version === undefined) || finished.reduce(stamped, 0) !== at.stamp) {
    let again = START;
    for (const source of finished) again = afterFile({ ...again, ...(await measure(source, signal)) }, source);
    if (again.content !== at.content) return false;
  }
  if (at.bytes === 0) return true;
  const { bytes, checksum } = await measure(sources[at.files], signal, at.bytes);
  return bytes === at.bytes && checksum === at.checksum;
}
