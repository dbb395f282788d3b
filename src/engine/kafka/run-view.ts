import type { RunView } from '../inspect/probe.ts';
import type { KafkaRun } from './run-on-kafka.ts';

/** What the monitor sees of an instance. A dropped lane is left out, since its memory may be ahead of its commits. */
export function runViewOf({ instance, held, scheduler, counts }: KafkaRun): RunView {
  const { application, job } = instance;
  return {
    job,
    scheduler,
    counts,
    lanes: application.lanes,
    oneBackend: false,
    held: () =>
      held.running
        .filter(({ index }) => !held.isDropped(index))
        .map(({ index, lane }) => ({ index, lane, committed: lane.store, inspect: lane.inspect })),
    holderOf: (lane) => (held.assignment?.lanes.includes(lane) ? undefined : held.assignment?.holders[lane]),
    partitionsOf: (input) => (application.logs.get(input) ?? job.logs.get(input))?.partitions ?? [],
    unready() {
      if (!held.assignment) return `It is joining the group ${job.app}.`;
      const restores = [...held.restores.lanes].map(
        ([lane, { done, total }]) => `lane ${lane} (${Math.floor((100 * done) / total)}%)`,
      );
      if (restores.length > 0) return `It is restoring ${restores.join(', ')}.`;
      return held.complete ? undefined : 'It is taking its lanes.';
    },
  };
}
