// Which lane holds a key. An application keeps the placement of its first start, since its state lies by it.
import type { Key } from '../../../base/values.ts';
import { partitionOf } from '../../../connectors/kafka/records/murmur2.ts';
import { encodeKey } from '../../../formats/messages/keys.ts';
import { laneOf } from '../../../state/keys.ts';
import type { Topology } from '../../plan/topology.ts';

/** A key is in the lane that reads the partition to which Java's producer sends it. It is a stored format. */
export interface Placement {
  /** Of how many partitions. */
  readonly partitions: number;
  /** The exception: the small whole numbers that `spread` deals go round the lanes in turn. */
  readonly spreads: boolean;
}

/** `widest` is the most partitions that an input has. */
export function placementFor({ plan }: Topology, lanes: number, widest: number): Placement {
  return { partitions: Math.max(widest, lanes), spreads: plan.steps.some(({ kind }) => kind === 'spread') };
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
