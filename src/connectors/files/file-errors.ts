import { messageOf, ThalwegError } from '../../base/errors.ts';

const CAUSES: Record<string, [problem: string, remedy: string]> = {
  ENOENT: ['there is no such file or folder', 'Check the path.'],
  EACCES: ['permission is denied', 'Check its owner and its permissions.'],
  EPERM: ['permission is denied', 'Check its owner and its permissions.'],
  EISDIR: ['it is a folder', 'Name a file in it, such as results.csv.'],
  ENOTDIR: ['a part of the path is a file, not a folder', 'Check the path.'],
  EEXIST: ['a part of the path is a file, not a folder', 'Check the path.'],
  ENOSPC: ['the disk is full', 'Free some space, and run again.'],
  EROFS: ['the disk is read-only', 'Choose another place.'],
  ENAMETOOLONG: ['the name is too long', 'Choose a shorter one.'],
};

/** An error of the system, or of an encoder, as one for people. */
export function fileError(code: 'input' | 'output', name: string, error: unknown): ThalwegError {
  if (error instanceof ThalwegError) return error;
  const [problem, remedy] = CAUSES[(error as NodeJS.ErrnoException | undefined)?.code ?? ''] ?? [
    messageOf(error).replace(/\.$/, ''),
    code === 'input' ? 'Check the file, and run again.' : 'Check the values and the place that they go to.',
  ];
  const verb = code === 'input' ? 'read' : 'written';
  return new ThalwegError(code, `${name} can't be ${verb}: ${problem}.`, remedy, { cause: error });
}
