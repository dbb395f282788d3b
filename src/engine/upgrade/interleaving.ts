// At a cut, two runs have emitted the same, with one exception. In `apply` a row waits behind those that came before
// it, and where its rows come from several partitions or branches, which came first is a matter of timing.
import type { Log } from '../../connectors/log.ts';
import { operatorOf } from '../../operators/registry.ts';
import { type Stage, sendersOf } from '../plan/stages.ts';
import type { Topology } from '../plan/topology.ts';

/** The stages in which timing decides what waits, on this many lanes. */
export function interleavedIn({ stages }: Topology, logs: ReadonlyMap<string, Log>, lanes: number): Stage[] {
  /** A stage with state emits in the order of time, so nothing before it matters. */
  const interleaves = (stage: Stage): boolean => {
    const { step, head } = stage;
    if (step.kind === 'from') return (logs.get(step.input.name)?.partitions.length ?? 0) > lanes;
    return !head?.signature && (operatorOf(step).meets === true || sendersOf(stages, stage).some(interleaves));
  };
  return stages.filter((stage) => {
    const { step, head } = stage;
    if (!head || !operatorOf(step).queuesByArrival) return false;
    return sendersOf(stages, { ...stage, head: { ...head, channels: head.channels.slice(0, 1) } }).some(interleaves);
  });
}
