// An earlier result, as the other side of a comparison.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { destinationOf, openLog } from '../../connectors/locations.ts';
import type { OutputRecord } from '../../connectors/log.ts';
import type { LocationSettings } from '../../connectors/settings.ts';
import { formatOfName } from '../../formats/file-formats.ts';
import type { WriteOptions } from '../../formats/settings.ts';
import { eachValue } from '../read-values.ts';
import { asJson, type Entry } from './side.ts';

type Options = WriteOptions & { settings: LocationSettings };

export async function readResults(where: string, { format, settings }: Options): Promise<Entry[]> {
  const entries: Entry[] = [];
  const log = await openLog(where, { format, settings: { s3: settings.s3 } });
  await eachValue(log, (value) => entries.push({ value: asJson(value) }));
  return entries;
}

/** Rows as a file like `where` would give them back: CSV, for one, has no lists and no difference between 7 and "7". */
export async function likeResults(
  entries: readonly Entry[],
  where: string,
  options: Options,
): Promise<readonly Entry[]> {
  const kind = (options.format ?? formatOfName(where))?.kind ?? 'ndjson';
  if (kind === 'ndjson' || kind === 'json' || entries.length === 0) return entries;
  const folder = await mkdtemp(join(tmpdir(), 'thalweg-'));
  try {
    const file = join(
      folder,
      `results${basename(where)
        .replace(/^[^.]*/, '')
        .replace(/[^\w.]/g, '')}`,
    );
    const writer = await (await destinationOf(file, { format: options.format, settings: {} })).open({
      mark: undefined,
      durable: false,
    });
    await writer.write(entries as readonly OutputRecord[]);
    await writer.prepare(true);
    await writer.publish();
    await writer.close();
    return await readResults(file, options);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
