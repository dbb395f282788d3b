// Which lane holds a key. An application keeps the placement of its first start, since its state lies by it.
import { ThalwegError } from '../../../base/errors.ts';
import type { Key } from '../../../base/values.ts';
import { partitionOf } from '../../../connectors/kafka/records/murmur2.ts';
import { encodeKey } from '../../../formats/messages/keys.ts';
import { laneOf } from '../../../state/keys.ts';
import type { Job } from '../../launch/job.ts';
import type { Topology } from '../../plan/topology.ts';
import { afresh } from './topics.ts';

/** A key is in the lane that reads the partition to which Java's producer sends it. It is a stored format. */
export interface Placement {
  /** Of how many partitions. */
  readonly partitions: number;
  /** The exception: the small whole numbers that `spread` deals go round the lanes in turn. */
  readonly spreads: boolean;
}

/** `widest` is the most partitions that an input has. */
export function placementFor({ plan, inPlace }: Topology, lanes: number, widest: number): Placement {
  const spreads = inPlace.size === 0 && plan.steps.some(({ kind }) => kind === 'spread');
  return { partitions: Math.max(widest, lanes), spreads };
}

/** Refuses a `partitioned` input whose partitions are not read by the lanes of their keys. `widths` is by input. */
export function checkInPlace(
  job: Job,
  placement: Placement | undefined,
  lanes: number,
  widths: ReadonlyMap<string, number>,
): void {
  for (const name of lanes > 1 ? job.topology.inPlace : []) {
    const width = widths.get(name) as number;
    if (placement?.partitions === width || (placement && placement.partitions % lanes === 0 && width % lanes === 0))
      continue;
    const why = placement
      ? `its ${width} partitions don't match ${lanes} lanes that place keys as in ${placement.partitions} partitions`
      : `the application ${job.app} was started by a release that placed keys otherwise`;
    const remedy = `Remove \`partitioned: true\`, or ${afresh(job.app)}, with --lanes that divide each input's partitions.`;
    throw new ThalwegError('usage', `The input "${name}" is declared partitioned, but ${why}.`, remedy);
  }
}

/** An application from before placements were recorded has that of a run in one process. */
export function laneFinder(placement: Placement | undefined, lanes: number): (key: Key | undefined) => number {
  if (!placement || lanes === 1) return (key) => laneOf(key, lanes);
  const { partitions, spreads } = placement;
  return (key) => {
    if (key === undefined || (spreads && typeof key === 'number' && (key & 0xff) === key)) return laneOf(key, lanes);
    return partitionOf(encodeKey(key), partitions) % lanes;
  };
}
