// What a throw inside a step becomes.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { isDamage } from '../../state/damage.ts';

const EXPLAINED = new WeakSet<object>();

/** Whether a throw is the fault of one record, so that the run could go on without it. */
export function concernsRecord(error: unknown): boolean {
  if (EXPLAINED.has(error as object) || isStoreFault(error)) return false;
  return !(error instanceof ThalwegError) || (error.code !== 'state' && error.code !== 'pipeline');
}

const isStoreFault = (error: unknown): boolean => String((error as { code?: unknown })?.code).startsWith('LEVEL_');

/** The first line of what was thrown. */
export const reasonOf = (error: unknown): string =>
  error instanceof ThalwegError ? error.message.split('\n')[0] : messageOf(error);

/** `step` names the step and its line, and `during` what it was working on. The cause is the user's own throw. */
export function explain(error: unknown, step: string, during: string, remedy = 'Mend the function.'): Error {
  // Damage is no step's fault, and on Kafka its cause has the store rebuilt.
  if (EXPLAINED.has(error as object) || (error instanceof ThalwegError && isDamage(error))) return error as Error;
  let explained: ThalwegError;
  if (isStoreFault(error)) {
    const advice = 'Check the disk. On Kafka, delete the state directory to have it restored.';
    explained = new ThalwegError('state', `The state can't be read: ${messageOf(error)}.`, advice, { cause: error });
  } else if (error instanceof ThalwegError) {
    const [problem, ...advice] = error.message.split('\n');
    explained = new ThalwegError(error.code, `In the step ${step}, ${during}: ${problem}`, advice.join('\n'));
  } else {
    const problem = `The step ${step} threw ${during}: ${messageOf(error)}`;
    explained = new ThalwegError('user-function', problem, remedy, { cause: error });
  }
  EXPLAINED.add(explained);
  return explained;
}
