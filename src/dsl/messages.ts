// Errors and warnings about a pipeline's file, with the line that they concern.
import { fileURLToPath } from 'node:url';
import { ThalwegError } from '../base/errors.ts';

const OWN_FOLDER = fileURLToPath(new URL('.', import.meta.url));

/** Warnings for the next step, whose arguments are being checked. */
const pending: string[] = [];

export const takeWarnings = (): string[] => pending.splice(0);

/** The first `file:line` of a stack that is outside the DSL. */
export function siteOf(stack: string | undefined): string | undefined {
  for (const line of stack?.split('\n').slice(1) ?? []) {
    const [, where, number] = /(?:\(|at )((?:file:|\/|[A-Za-z]:\\).*?):(\d+):\d+\)?$/.exec(line) ?? [];
    if (where === undefined) continue;
    const file = where.startsWith('file:') ? fileURLToPath(where) : where;
    if (!file.startsWith(OWN_FOLDER)) return `${file}:${number}`;
  }
  return undefined;
}

/** A message, at the line of the pipeline file that is running now. */
function here(message: string): string {
  const site = siteOf(new Error().stack);
  return site ? `${site}: ${message}` : message;
}

/** The error for a wrong use of the DSL. */
export function misuse(problem: string, remedy: string): ThalwegError {
  pending.length = 0;
  return new ThalwegError('pipeline', here(problem), remedy);
}

/** Warns of each option that is left after `what` has taken its own. */
export function ignore(options: object | undefined, what: string): void {
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value !== undefined) pending.push(here(`${what} has no option "${name}", and ignores it.`));
  }
}
