import { ThalwegError } from '../base/errors.ts';

/** The code that LevelDB gives its own findings. */
const CORRUPTION = 'LEVEL_CORRUPTION';

export function damaged(folder: string, what: string, cause?: unknown): ThalwegError {
  return new ThalwegError(
    'state',
    `The state in ${folder} is damaged: ${what}.`,
    'Check the disk. Then restore the directory from a backup, or start again with an empty --state directory.',
    { cause: cause ?? Object.assign(new Error(what), { code: CORRUPTION }) },
  );
}

/** Whether a store's files were found corrupt or missing, anywhere in the error's causes. */
export function isDamage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as { code?: string };
  const missing = code === 'LEVEL_IO_ERROR' && /No such file|Invalid argument/.test(error.message);
  return code === CORRUPTION || missing || isDamage(error.cause);
}
