import { ThalwegError } from '../../base/errors.ts';
import type { Log, PartitionReader } from '../log.ts';
import type { ObjectStore } from '../objects/store.ts';
import type { ArchiveFile } from './cursor.ts';
import { parseName } from './file-name.ts';
import { ArchiveReader } from './reader.ts';

export interface ArchiveLog extends Log {
  firstOffsetOf(partition: number): number | undefined;
  /** Reads only the files that reach an offset. They may start before it. */
  openNear(partition: number, offset: number): PartitionReader;
}

/** Files of an archive, as the partitions that their records came from. */
export function archiveLog(
  where: string,
  store: ObjectStore,
  objects: readonly { key: string; size: number }[],
  { keyed }: { keyed: boolean },
): ArchiveLog {
  const partitions = new Map<number, ArchiveFile[]>();
  for (const { key, size } of objects) {
    const name = parseName(key);
    if (!name) {
      const problem = `${where} holds an archive's files, and also ${store.locate(key)}, which is none.`;
      throw new ThalwegError('input', problem, 'Move that file away, or give a glob that leaves it out.');
    }
    const files = partitions.get(name.partition) ?? [];
    files.push({ ...name, key, size });
    partitions.set(name.partition, files);
  }
  return {
    description: where,
    stamped: true,
    resumable: true,
    partitions: [...partitions.keys()].sort((a, b) => a - b),
    open: (partition, from) => new ArchiveReader(store, partitions.get(partition) ?? [], keyed, from),
    firstOffsetOf: (partition) =>
      partitions.get(partition)?.reduce((least, { first }) => Math.min(least, first), Infinity),
    openNear: (partition, offset) =>
      new ArchiveReader(store, partitions.get(partition)?.filter(({ last }) => last >= offset) ?? [], keyed),
  };
}
