// An archive has no index: its files' names say all that a reader needs to put their rows back in order.
import { ThalwegError } from '../../base/errors.ts';

/** One file holds rows of one partition, by offset. Files of a partition may overlap. */
export interface FileName {
  readonly partition: number;
  readonly first: number;
  readonly last: number;
  readonly lane: number;
  /** Counts the files of a lane. */
  readonly serial: number;
  readonly gzip: boolean;
}

const FILE_NAME_VERSION = 1;
const NAME = /(?:^|[/\\])p(\d+)_(\d{12,})-(\d{12,})_w(\d+)-(\d+)\.v(\d+)\.ndjson(\.gz)?$/;

export const isArchiveFile = (key: string): boolean => NAME.test(key);

export function formatName({ partition, first, last, lane, serial, gzip }: FileName): string {
  const offsets = [first, last].map((offset) => String(offset).padStart(12, '0')).join('-');
  return `p${partition}_${offsets}_w${lane}-${serial}.v${FILE_NAME_VERSION}.ndjson${gzip ? '.gz' : ''}`;
}

export function parseName(key: string): FileName | undefined {
  const match = NAME.exec(key);
  if (!match) return undefined;
  const [partition, first, last, lane, serial, version] = match.slice(1, 7).map(Number);
  if (version === FILE_NAME_VERSION) return { partition, first, last, lane, serial, gzip: match[7] !== undefined };
  throw new ThalwegError('input', `${key} is in version ${version} of the archive format.`, 'Upgrade Thalweg.');
}
