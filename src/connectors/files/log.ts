import { checkReadOptions } from '../../formats/decode-file.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import type { Log } from '../log.ts';
import { inNumberOrder } from './folders.ts';
import { listFiles } from './listing.ts';
import type { Position } from './position.ts';
import { SourceReader } from './reader.ts';
import { type ByteSource, fileSource, standardInput } from './source.ts';

/** The records of the sources as one partition. They are given in the order of their names as text. */
export function sourceLog(description: string, sources: readonly ByteSource[], options: ReadOptions): Log {
  checkReadOptions(options);
  return {
    description,
    stamped: false,
    resumable: !sources.some((source) => source.live),
    partitions: [0],
    open(_partition, from) {
      const start = from?.mark ? { position: from.mark as Position, ended: from.ended } : undefined;
      const ordered = start?.position.version === 1 ? sources : inNumberOrder(sources);
      return new SourceReader(description, ordered, options, start);
    },
  };
}

/** A file, a folder, a glob, or `-` for standard input. */
export async function openFileLog(where: string, options: ReadOptions): Promise<Log> {
  if (where !== '-') return sourceLog(where, await Promise.all((await listFiles(where)).map(fileSource)), options);
  // The format of standard input is never guessed from its content.
  const { format, columns, delimiter } = options.settings;
  const settings = { ...options.settings, format: format ?? (columns || delimiter ? 'csv' : 'ndjson') };
  return sourceLog(standardInput.name, [standardInput], { ...options, settings });
}
