// The check of an edited pipeline against the state that an earlier version of it left.
import { ThalwegError } from '../../base/errors.ts';
import type { Topology } from './topology.ts';

/** The id and the signature of each stage that keeps state. It is a stored format. */
export type StoredSteps = readonly (readonly [id: string, signature: string])[];

export function stepsOf({ stages }: Topology): StoredSteps {
  return stages.flatMap(({ head }) => (head?.signature ? [[head.id, head.signature] as const] : []));
}

/**
 * Refuses an edit that would orphan or misread state. Returns a warning for each step that is new.
 * `afresh` says how to start with empty state, as a sentence.
 */
export function checkEdit(stored: StoredSteps, now: StoredSteps, afresh: string): string[] {
  const [before, after] = [new Map(stored), new Map(now)];
  const stepOf = (id: string) => id.split('/')[0];
  for (const [id, was] of before) {
    const is = after.get(id) ?? after.get(stepOf(id));
    if (is === undefined) {
      throw new ThalwegError(
        'state',
        `The state holds the step ${stepOf(id)} (${was}), which this run does not compute.`,
        `If it has only moved, give it { name: '${stepOf(id)}' }; if its output is unbound, bind it. ${afresh}`,
      );
    }
    if (is === was && after.has(id)) continue;
    throw new ThalwegError(
      'state',
      `The state of the step ${stepOf(id)} is that of "${was}", but the step is now "${is}".`,
      `Undo the edit. ${afresh}`,
    );
  }
  const added = new Set([...after.keys()].filter((id) => !before.has(id)).map(stepOf));
  return [...added].map((id) => `The step ${id} is new. It starts empty, and sees only the records from here on.`);
}
