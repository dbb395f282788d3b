import { decodeAssignment } from '../../connectors/kafka/group/group-protocol.ts';
import { type GroupView, IN_THE_SHADOW, OUT_OF_REACH, type RunView } from '../inspect/probe.ts';
import type { Counts } from '../runtime/counts.ts';
import { generationId } from './generations/control.ts';
import type { HeldLanes } from './held-lanes.ts';
import type { Instance } from './kafka-lane.ts';

async function describeGroup(
  { kafka: { admin }, application, role }: Instance,
  generation: number,
): Promise<GroupView> {
  const group = generationId(role.view().app, generation);
  const [members, committed] = await Promise.all([admin.groupMembers(group), admin.groupOffsets(group)]);
  const assignment = members.find((member) => member.assignment.length > 0)?.assignment;
  const shares = assignment ? decodeAssignment(assignment).shares : [];
  const partitions = [...application.logs].map(async ([input, { topic }]) => {
    const [starts, ends] = await Promise.all([admin.offsets(topic, 'earliest'), admin.offsets(topic, 'stable')]);
    return ends.map((end, partition) => {
      const offset =
        committed.find((at) => at.topic === topic && at.partition === partition)?.offset ?? starts[partition];
      return { input, partition, offset, lag: Math.max(0, end - offset) };
    });
  });
  return {
    instances: shares.map(({ address, lanes, standbys, warming }) => ({
      address,
      self: false,
      lanes,
      standbys,
      warming,
    })),
    partitions: (await Promise.all(partitions)).flat(),
  };
}

/** What the monitor sees of an instance. Dropped lanes are left out, since their memory may be ahead of their commits. */
export function runViewOf(instance: Instance, held: HeldLanes, counts: Counts): RunView {
  const { application, job, scheduler, role } = instance;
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
    cluster: () => ({ generation: role.view(), instances: instances(), standbys: held.standbys }),
    describeGroup: (generation) => describeGroup(instance, generation),
    holderOf: (lane) => instances().find(({ self, lanes }) => !self && lanes.includes(lane))?.address,
    partitionsOf: (input) => (application.logs.get(input) ?? job.logs.get(input))?.partitions ?? [],
    reachable: () => held.reachable,
    unready() {
      if (!held.reachable) return OUT_OF_REACH;
      if (!held.assignment) return `It is joining the group ${job.app}.`;
      const restores = [...held.replicas.report.lanes].map(
        ([lane, { done, total }]) => `lane ${lane} (${Math.floor((100 * done) / total)}%)`,
      );
      if (restores.length > 0) return `It is restoring ${restores.join(', ')}.`;
      if (!held.complete) return 'It is taking its lanes.';
      // A rollout waits for this before it stops the old generation.
      if (role.shadows) return IN_THE_SHADOW;
      // A rolling restart waits for this, so that the next instance to stop leaves its lanes to warm standbys.
      return held.standbys.every(({ warm }) => warm) ? undefined : 'Its standbys are catching up.';
    },
  };
}
