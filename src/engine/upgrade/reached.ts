// A step's watermark never goes back, but an input's does when it gains a partition, or an idle one wakes with older
// records. A rebuild that went by the partitions alone would open windows again that have come out.
import { reachedOn } from '../../operators/runtime/ordered.ts';
import { CLOSED } from '../../operators/windows/closing.ts';
import type { Store } from '../../state/store.ts';
import { type StoredSteps, stepIdOf } from '../plan/edits.ts';

/** The least watermark that these stages have stored in any lane, or undefined if they store none. */
function watermarkOf(stages: StoredSteps, lanes: readonly Store[]): number | undefined {
  const times = stages.flatMap(([id, , details]) =>
    Object.keys(details?.stores ?? {}).flatMap((name) => {
      if (name === CLOSED.name) return lanes.map((lane) => CLOSED.open(lane, id).value);
      const cell = [0, 1].map(reachedOn).find((each) => each.name === name);
      return cell ? lanes.map((lane) => cell.open(lane, id).value.time) : [];
    }),
  );
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** How far the stored steps right behind an input have come. Those that nothing else holds back know it best. */
export function reachedBehind(input: string, stored: StoredSteps, lanes: readonly Store[]): number {
  const steps = [...new Set(stored.map(([id]) => stepIdOf(id)))].flatMap((step) => {
    const stages = stored.filter(([id]) => stepIdOf(id) === step);
    const senders = new Set(stages.flatMap(([, , details]) => details?.behind ?? []).filter((each) => each !== step));
    const time = senders.has(`the input ${input}`) ? watermarkOf(stages, lanes) : undefined;
    return time === undefined ? [] : { time, alone: senders.size === 1 };
  });
  const best = steps.some(({ alone }) => alone) ? steps.filter(({ alone }) => alone) : steps;
  return best.length > 0 ? Math.min(...best.map(({ time }) => time)) : -Infinity;
}
