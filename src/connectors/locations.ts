// What a binding such as `events.csv`, `-`, `s3://bucket/logs/` or `archive/%Y-%m-%d/` opens. Topics are the engine's.

import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { preview, ThalwegError } from '../base/errors.ts';
import type { ReadOptions, WriteOptions } from '../formats/settings.ts';
import { isArchiveFile } from './archive/file-name.ts';
import { ArchivePattern, isArchivePattern } from './archive/pattern.ts';
import { exclusive } from './exclusive.ts';
import { checkNoOverwrite, fileDestination, fileSource, listFiles, openFileLog, sourceLog } from './files/index.ts';
import type { Destination, Log } from './log.ts';
import { type ObjectStore, openStore } from './objects/index.ts';
import { isLocal, isS3 } from './schemes.ts';
import type { LocationSettings } from './settings.ts';

type With<Options> = Options & { readonly settings: LocationSettings };

function checkScheme(where: string): void {
  if (where !== '' && (isS3(where) || !/^[a-z][a-z\d+]+:\/\//i.test(where))) return;
  // Only the scheme is shown, since the rest of a URL may hold a password.
  const problem = `${preview(where.replace(/\/\/.*/s, '//…'))} is no place that Thalweg reads or writes.`;
  throw new ThalwegError('usage', problem, 'Give a file, a folder, a glob, "-", kafka:TOPIC or s3://BUCKET/PATH.');
}

/** An archive's own pattern reads it back: each placeholder stands for any name. */
function withoutPlaceholders(where: string): string {
  const hasPlaceholder = /%[YmdHM]|\{[^{},/]+\}/.test(where) && isArchivePattern(where);
  return hasPlaceholder && !existsSync(where) ? new ArchivePattern(where).glob() : where;
}

async function openArchive(where: string, store: ObjectStore, files: { key: string; size: number }[], keyed: boolean) {
  const { archiveLog } = await import('./archive/log.ts');
  return archiveLog(where, store, files, { keyed });
}

async function openObjects(where: string, options: With<ReadOptions>): Promise<Log> {
  const { listObjects, objectSource } = await import('./objects/s3-input.ts');
  const { bucket, objects } = await listObjects(withoutPlaceholders(where), options.settings.s3);
  if (objects.some(({ key }) => isArchiveFile(key))) return openArchive(where, bucket, objects, !!options.key);
  const sources = objects.map((object) => objectSource(bucket, object));
  return sourceLog(where, sources, options);
}

async function openFiles(where: string, options: ReadOptions): Promise<Log> {
  const paths = await listFiles(withoutPlaceholders(where));
  if (!paths.some(isArchiveFile)) return sourceLog(where, await Promise.all(paths.map(fileSource)), options);
  let root = dirname(paths[0]);
  while (paths.some((path) => relative(root, path).startsWith(`..${sep}`))) root = join(root, '..');
  const files = paths.map(async (path) => ({ key: relative(root, path), size: (await stat(path)).size }));
  return openArchive(where, await openStore(root), await Promise.all(files), !!options.key);
}

/** A file, a folder, a glob or `-`, the same in S3, or all or part of an archive. */
export async function openLog(where: string, options: With<ReadOptions>): Promise<Log> {
  checkScheme(where);
  if (where === '-') return openFileLog(where, options);
  return isS3(where) ? openObjects(where, options) : openFiles(where, options);
}

/** A file, `-`, an object in S3, or a rolling archive in either place. */
export async function destinationOf(where: string, options: With<WriteOptions>): Promise<Destination> {
  checkScheme(where);
  if (isArchivePattern(where)) {
    return exclusive(where, await (await import('./archive/destination.ts')).archiveDestination(where, options));
  }
  if (isS3(where)) return exclusive(where, (await import('./objects/s3-output.ts')).s3Destination(where, options));
  return exclusive(where, fileDestination(where, options));
}

/** Refuses an output that would overwrite an input, become part of one, or share its place with another output. */
export async function checkOutputs(inputs: readonly string[], outputs: readonly string[]): Promise<void> {
  const places = outputs.map((where) => (isArchivePattern(where) ? where.replace(/\/*$/, '/part.ndjson') : where));
  await checkNoOverwrite(inputs.filter(isLocal).map(withoutPlaceholders), places.filter(isLocal));
  const objects = places.filter(isS3);
  if (objects.length === 0) return;
  const { covers } = await import('./objects/s3-input.ts');
  for (const [index, output] of objects.entries()) {
    const other = [...inputs.filter(isS3).map(withoutPlaceholders), ...objects.slice(0, index)].find((each) =>
      covers(each, output),
    );
    if (other === undefined) continue;
    throw new ThalwegError('usage', `The output ${output} would be written into ${other}.`, 'Give it another path.');
  }
}
