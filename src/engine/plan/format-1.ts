// What a user must be told when state of format 1 is taken up.
import { type Notice, stepsOf } from './edits.ts';
import type { Topology } from './topology.ts';

/** That state holds a long JSON integer as text, unless a schema refused it. Under a BigInt key it is not found. */
export function format1Notices(topology: Topology): Notice[] {
  if (stepsOf(topology).length === 0) return [];
  return [...topology.inputs.values()]
    .filter(({ spec }) => !spec.schema)
    .map(({ spec }) => ({
      level: 'warn',
      message:
        `This state holds JSON integers beyond 2^53 as text, and the input "${spec.name}" now gives them as BigInts. ` +
        'If one is a key, it would start anew: key by String(id), or declare it as z.string() in a schema.',
    }));
}
