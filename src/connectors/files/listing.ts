import { existsSync, readdirSync, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { fileError } from './file-errors.ts';
import { checkNoTable, rootOf } from './folders.ts';

export const isGlob = (where: string): boolean => /[*?[{]/.test(where);

/** Staged files, and markers such as Spark's `_SUCCESS`. */
export const isHidden = (relativePath: string): boolean => /(^|[\\/])[._]/.test(relativePath);

/** An Iceberg table keeps its files in `data`, and its log beside that. */
function icebergLog(folder: string): string[] {
  if (basename(resolve(folder)) !== 'data') return [];
  const log = join(folder, '..', 'metadata');
  return statSync(log, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(log).map((name) => join(log, name)) : [];
}

/** The logs of the tables that hold these files. A partition's folder belongs to the table above it. */
function tableLogs(where: string, paths: readonly string[]): string[] {
  const folders = new Set(paths.map((path) => dirname(path)));
  const root = join(rootOf(where), '.');
  for (const folder of folders)
    if (folder.length > root.length || /=[^\\/]*$/.test(folder)) folders.add(dirname(folder));
  const logsIn = (folder: string) => ['_delta_log', '.hoodie'].map((log) => join(folder, log)).filter(existsSync);
  return [...folders].flatMap((folder) => [...logsIn(folder), ...icebergLog(folder)]);
}

/** The files of a file, a folder with all below it, or a glob, in the order of their names by code unit. */
export async function listFiles(where: string): Promise<string[]> {
  const found = await stat(where).catch((error) => {
    if (error.code === 'ENOENT' && isGlob(where)) return undefined;
    if (error.code !== 'ENOENT') throw fileError('input', where, error);
    throw new ThalwegError('input', `There is no file or folder ${where}.`, 'Check the path.', { cause: error });
  });
  if (found && !found.isDirectory()) return [where];

  const { glob } = await import('tinyglobby');
  const paths = found
    ? (await glob('**', { cwd: where })).filter((path) => !isHidden(path)).map((path) => join(where, path))
    : await glob(where, { absolute: isAbsolute(where), expandDirectories: false });
  checkNoTable(where, [...tableLogs(where, paths), ...(found ? paths : [])]);
  if (paths.length > 0) return paths.sort();
  const problem = found ? `The folder ${where} holds no files.` : `No file matches ${where}.`;
  throw new ThalwegError(
    'input',
    problem,
    'Check the path. Names that start with a dot, or in a folder with "_", are skipped.',
  );
}
