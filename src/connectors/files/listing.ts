import { stat } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { fileError } from './file-errors.ts';

export const isGlob = (where: string): boolean => /[*?[{]/.test(where);

/** Staged files, and markers such as Spark's `_SUCCESS`. */
export const isHidden = (relativePath: string): boolean => /(^|[\\/])[._]/.test(relativePath);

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
  if (paths.length > 0) return paths.sort();
  const problem = found ? `The folder ${where} holds no files.` : `No file matches ${where}.`;
  throw new ThalwegError(
    'input',
    problem,
    'Check the path. Names that start with a dot, or in a folder with "_", are skipped.',
  );
}
