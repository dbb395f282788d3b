import { statSync } from 'node:fs';
import { outputFormat, type Writing, writingOf } from '../../formats/file-formats.ts';
import type { WriteOptions } from '../../formats/settings.ts';
import type { Destination, Mark, OpenOptions, OutputWriter } from '../log.ts';
import { fileError } from './file-errors.ts';
import { GrowingFile, type GrowingMark } from './growing-file.ts';
import { ROUTE, RoutedFiles, type RoutesMark } from './routes.ts';
import { StagedFile, type StagedMark } from './staged-file.ts';
import { streamWriter } from './standard-output.ts';

function openWriter(where: string, name: string, writing: Writing, options: OpenOptions) {
  const [mark, durable] = [options.mark ?? undefined, options.durable];
  const openFile = (path: string, own: Mark | undefined): OutputWriter =>
    'whole' in writing
      ? new StagedFile(path, writing.whole, own as StagedMark | undefined, durable)
      : new GrowingFile(path, writing.encoder, own as GrowingMark | undefined, durable);

  if (where.includes(ROUTE)) return new RoutedFiles(where, openFile, mark as RoutesMark | undefined, durable);
  if (where === '-' || where === '/dev/stdout') return streamWriter('-', name, writing, options.abandon);
  const found = statSync(where, { throwIfNoEntry: false });
  if (found?.isDirectory() || /[\\/]$/.test(where)) throw Object.assign(new Error(where), { code: 'EISDIR' });
  return found && !found.isFile() ? streamWriter(where, name, writing, options.abandon) : openFile(where, mark);
}

/** A file, a file for each `{route}`, or `-` for standard output. */
export function fileDestination(where: string, options: WriteOptions): Destination {
  const description = where === '-' ? 'standard output' : where;
  const spec = outputFormat(where, options);
  const explained = async <T>(action: () => T | Promise<T>): Promise<T> => {
    try {
      return await action();
    } catch (error) {
      throw fileError('output', description, error);
    }
  };
  return {
    description,
    async open(options) {
      const writing = await writingOf(spec);
      const writer = await explained(() => openWriter(where, description, writing, options));
      return {
        write: (records) => explained(() => writer.write(records)),
        prepare: (last) => explained(() => writer.prepare(last)),
        publish: () => explained(() => writer.publish()),
        close: () => explained(() => writer.close()),
      };
    },
  };
}
