import { inspect } from 'node:util';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { userFrames } from '../../engine/launch/user-module.ts';

/** What to print for an error. Of a stack, only the user's own frames are shown, unless all is asked for. */
export function describeFailure(error: unknown, verbose: boolean): string {
  const known = error instanceof ThalwegError;
  const message = known ? error.message : `Thalweg failed: ${messageOf(error)}`;
  if (verbose) return `${message}\n\n${inspect(error, { depth: 4 })}`;
  const frames = !known ? userFrames(error) : error.code === 'user-function' ? userFrames(error.cause) : [];
  const advice = known ? [] : ['Run it again with --verbose to see where.'];
  return [message, ...advice, ...frames.map((frame) => `    at ${frame}`)].join('\n');
}

export const exitCodeOf = (error: unknown): number => (error instanceof ThalwegError && error.code === 'usage' ? 2 : 1);
