import type { RunView } from '../inspect/probe.ts';
import type { Counts } from '../runtime/counts.ts';
import type { HeldLanes } from './held-lanes.ts';
import type { Instance } from './kafka-lane.ts';

/** What the monitor sees of an instance. Dropped lanes are left out, since their memory may be ahead of their commits. */
export function runViewOf({ application, job, scheduler, role }: Instance, held: HeldLanes, counts: Counts): RunView {
  const instances = () =>
    (held.assignment?.shares ?? []).map(({ address, lanes, standbys, warming }, member) => {
      return { address, self: member === held.assignment?.own, lanes, standbys, warming };
    });
  return {
    job,
    scheduler,
    counts,
    lanes: application.lanes,
    oneBackend: false,
    held: () =>
      (held.dropped ? [] : held.running).map(({ index, lane }) => {
        return { index, lane, committed: lane.store, inspect: lane.inspect };
      }),
    laneOf: application.laneOf,
    cluster: () => ({
      generation: role.view(),
      reachable: held.reachable,
      instances: instances(),
      standbys: held.standbys,
    }),
    holderOf: (lane) => instances().find(({ self, lanes }) => !self && lanes.includes(lane))?.address,
    partitionsOf: (input) => (application.logs.get(input) ?? job.logs.get(input))?.partitions ?? [],
    unready() {
      if (!held.assignment) return `It is joining the group ${job.app}.`;
      const restores = [...held.replicas.report.lanes].map(
        ([lane, { done, total }]) => `lane ${lane} (${Math.floor((100 * done) / total)}%)`,
      );
      if (restores.length > 0) return `It is restoring ${restores.join(', ')}.`;
      if (!held.complete) return 'It is taking its lanes.';
      // A rollout waits for this before it stops the old generation.
      if (role.shadows) return 'Its generation has not taken over yet.';
      // A rolling restart waits for this, so that the next instance to stop leaves its lanes to warm standbys.
      return held.standbys.every(({ warm }) => warm) ? undefined : 'Its standbys are catching up.';
    },
  };
}
