import { ThalwegError } from '../../base/errors.ts';
import { mixText } from '../../base/random.ts';
import type { FormatSpec } from '../../dsl/format.ts';
import type { Destination } from '../log.ts';
import { openStore } from '../objects/index.ts';
import type { LocationSettings } from '../settings.ts';
import { parseName } from './file-name.ts';
import { ArchivePattern } from './pattern.ts';
import { rollingOf } from './rolling.ts';
import { type Archive, type ArchiveMark, ArchiveWriter, MARK_VERSION } from './writer.ts';

/** An archive is never replaced, and writing to it from the start again would double its records. */
async function refuseIfWritten(where: string, { store, pattern, lane }: Archive): Promise<void> {
  const matcher = pattern.matcher();
  const earlier = (await store.list()).find(({ key }) => matcher.test(key) && parseName(key)?.lane === lane);
  if (!earlier) return;
  throw new ThalwegError(
    'output',
    `The archive ${where} already holds ${store.locate(earlier.key)}, which this run did not write.`,
    'Go on with the --state or --app that wrote it, or give another folder.',
  );
}

function checkMark(where: string, mark: ArchiveMark, archive: Archive): void {
  if (mark.version !== MARK_VERSION) {
    throw new ThalwegError('state', `A newer version of Thalweg wrote the archive ${where}.`, 'Upgrade Thalweg.');
  }
  if (mark.journal !== archive.journal) {
    const remedy = 'Bind the output as before, or start with fresh state.';
    throw new ThalwegError('state', `The last run wrote this output to another place than ${where}.`, remedy);
  }
}

/** A rolling archive on disk or in S3. `now` is the clock by which its files age. */
export async function archiveDestination(
  where: string,
  { format, settings }: { format?: FormatSpec; settings: LocationSettings },
  now: () => number = Date.now,
): Promise<Destination> {
  if (format && !['ndjson', 'json', 'text', 'baskets'].includes(format.kind)) {
    const problem = `${where} is an archive, which holds NDJSON, but the pipeline writes this output as ${format.kind}.`;
    throw new ThalwegError('usage', problem, 'Bind it to a file, or leave `format` out of to().');
  }
  const pattern = new ArchivePattern(where, settings);
  const rolling = rollingOf(settings);
  const store = await openStore(pattern.root, settings);

  const forLane = (lane: number): Destination => ({
    description: where,
    forLane,
    async open(options) {
      const journal = `.staging/${(mixText(0, pattern.below) >>> 0).toString(16)}-${lane}/`;
      const archive = { store, pattern, rolling, lane, journal, now };
      const mark = (options.mark ?? undefined) as ArchiveMark | undefined;
      if (mark) checkMark(where, mark, archive);
      else await refuseIfWritten(where, archive);
      const writer = new ArchiveWriter(archive, mark, options.durable);
      await writer.recover(mark);
      return writer;
    },
  });
  return forLane(0);
}
