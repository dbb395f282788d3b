// Outputs such as a file, which have one writer for all lanes. One instance then runs every lane, and the first lane's
// store holds the marks.
import type { Destination } from '../../connectors/log.ts';
import { decodeValue } from '../../state/encoding.ts';
import type { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import { Outputs } from '../runtime/output/outputs.ts';

/** A stored format, from when each lane committed alone: the lane with the highest count has the true marks. */
interface CountedMarks {
  readonly count: number;
  readonly entries: [key: string, bytes: Uint8Array][];
}

export const sharedDestinations = ({ destinations }: Job): Map<string, Destination> =>
  new Map([...destinations].filter(([, destination]) => !destination.forLane));

function adoptCountedMarks(stores: readonly Store[]): void {
  const spaces = stores.map((store) => store.keyspace<CountedMarks>('@output', 'shared'));
  const [latest] = spaces.flatMap((space) => space.read('') ?? []).sort((a, b) => b.count - a.count);
  if (!latest) return;
  for (const [key, bytes] of latest.entries) {
    const [step, space, output] = key.split('\0');
    stores[0].keyspace(step, space).set(output, decodeValue(bytes));
  }
  for (const space of spaces) space.delete('');
}

/** `stores` are those of all lanes, in order. */
export function openSharedOutputs(job: Job, stores: readonly Store[]): Promise<Outputs> {
  adoptCountedMarks(stores);
  return Outputs.open(sharedDestinations(job), stores[0], true, job.settings);
}
